# Counts in a stepped wedge, with a trend and a known sd between a cluster's periods.
seed: 43
model: {family: counts, exposure: 2, clusters: {size: 15, steps: 2}}
prior: {intercept: "normal(0, 2.5)", effect: "normal(0, 2.5)", cluster_sd: half_normal(1), period_sd: 0.1}
hypothesis: {upper: 1}
truth:
  shared: {intercept: 0, trend: -0.1, cluster_sd: 0.3, period_sd: 0.1}
  h0: {rate_ratio: 1}
  h1: {rate_ratio: 0.6}
targets: {n: 3, alpha: 0.1}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
bootstrap: {resamples: 100}
