# A logistic regression by subject, with dropout and a look.
seed: 18
model: {family: logistic, dropout: 0.1, covariates: {x: "normal(0, 1)"}}
prior: {intercept: "normal(0, 5)", effect: "normal(0, 5)", x: "normal(0, 2)"}
hypothesis: {upper: 1}
truth: {shared: {intercept: 0, x: 0.5}, h0: {odds_ratio: 1}, h1: {odds_ratio: 0.35}}
looks: {at: [0.6]}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
