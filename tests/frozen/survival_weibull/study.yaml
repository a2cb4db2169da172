# Weibull times, with a covariate, accrual and dropout.
seed: 22
model: {family: survival, accrual: 2, follow_up: 2, dropout_hazard: 0.1, covariates: {x: "normal(0, 1)"}}
prior: {intercept: "normal(0, 5)", effect: "normal(0, 5)", x: "normal(0, 2)", shape: "lognormal(0, 0.5)"}
hypothesis: {upper: 1}
truth: {shared: {intercept: -0.7, x: 0.3, shape: 1.4}, h0: {hazard_ratio: 1}, h1: {hazard_ratio: 0.45}}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
