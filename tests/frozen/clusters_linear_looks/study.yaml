# Equal clusters under the flat prior, with a look and a design prior on the ICC.
seed: 41
model: {family: linear, clusters: {size: 12}}
prior: flat
hypothesis: {lower: 0}
truth: {shared: {intercept: 2, sigma: 1, icc: "beta(4, 36)"}, h0: {effect: 0}, h1: {effect: 0.45}}
looks: {count: 2}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
bootstrap: {resamples: 100}
