# Overdispersed counts, with an exposure that varies.
seed: 21
model: {family: counts, exposure: "uniform(0.5, 1.5)"}
prior: {intercept: "normal(0, 5)", effect: "normal(0, 5)", dispersion: "lognormal(-0.7, 0.5)"}
hypothesis: {upper: 1}
truth: {shared: {intercept: 1.5, dispersion: 0.5}, h0: {rate_ratio: 1}, h1: {rate_ratio: 0.6}}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
