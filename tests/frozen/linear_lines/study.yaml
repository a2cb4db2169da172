# The paper's lines under a design prior, with a normal covariate and a conjugate prior.
seed: 1
model: {family: linear, allocation: 2, covariates: {weight: "normal(100, 15)"}}
prior: {conjugate: {mean: 0, precision: 0.01, shape: 1, scale: 1}}
hypothesis: {lower: 5}
truth:
  shared: {intercept: -20, weight: 0.25, sigma: 10}
  h0: {effect: 5}
  h1: {effect: "uniform(9, 12)"}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
