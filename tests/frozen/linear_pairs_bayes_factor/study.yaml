# One sample, a Cauchy prior and a threshold fixed by a Bayes factor.
seed: 4
model: {family: linear, arms: 1}
prior: {mean: "cauchy(0, 0.707)", sigma: "lognormal(0, 1)"}
hypothesis: {lower: 0}
truth: {shared: {sigma: 1}, h0: {mean: 0}, h1: {mean: 0.5}}
targets: {bayes_factor: 20, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
