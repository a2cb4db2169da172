# Small correlated endpoints, which are drawn subject by subject.
seed: 24
endpoints:
  pain:
    model: {family: linear, covariates: {baseline: "normal(0, 1)"}}
    prior: flat
    hypothesis: {upper: 0}
    truth: {shared: {intercept: 0, baseline: 0.5, sigma: 1}, h0: {effect: 0}, h1: {effect: -0.7}}
  flares:
    model: {family: counts}
    prior: {intercept: "normal(0, 5)", effect: "normal(0, 5)"}
    hypothesis: {upper: 1}
    truth: {shared: {intercept: 0}, h0: {rate_ratio: 1}, h1: {rate_ratio: 0.5}}
correlation: 0.3
targets: {n: 35, alpha: 0.05, power_for: any}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
