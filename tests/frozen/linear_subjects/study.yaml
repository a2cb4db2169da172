# Each subject is drawn: skewed and binary covariates, dropout and independent priors.
seed: 2
model: {family: linear, dropout: 0.1, covariates: {x: "lognormal(0, 0.5)", sex: bernoulli(0.4)}}
prior: {intercept: "normal(0, 10)", effect: "normal(0, 5)", x: "normal(0, 5)", sex: "normal(0, 5)", sigma: half_normal(3)}
hypothesis: {upper: 0}
truth: {shared: {intercept: 1, x: 0.5, sex: 0.3, sigma: 1}, h0: {effect: 0}, h1: {effect: -0.7}}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
