# A given n, with the detectable effect and a sensitivity analysis.
seed: 12
model: {family: means, sigma: 1}
prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.5}}
targets: {n: 60, alpha: 0.05, power: 0.8}
sensitivity:
  truth: {difference: [0.3]}
  priors: {sceptical: {treatment: "normal(0, 0.2)"}}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
