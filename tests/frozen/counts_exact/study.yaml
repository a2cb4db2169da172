# Poisson totals, enumerated.
seed: 20
model: {family: counts, exposure: 2}
prior: {intercept: "normal(0, 5)", effect: "normal(0, 5)"}
hypothesis: {upper: 1}
truth: {shared: {intercept: log(0.2)}, h0: {rate_ratio: 1}, h1: {rate_ratio: 0.3}}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
