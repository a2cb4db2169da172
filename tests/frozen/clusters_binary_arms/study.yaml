# A binary outcome in clusters of varying sizes, with dropout and two treated arms.
seed: 42
model: {family: logistic, treatments: [a, b], dropout: 0.1, clusters: {size: "gamma(4, 0.1)"}}
prior: {intercept: "normal(0, 2.5)", effect: "normal(0, 2.5)", cluster_sd: half_normal(1)}
hypothesis: {lower: 1}
truth: {shared: {control: 0.3, icc: 0.04}, h0: {odds_ratio: 1}, h1: {treatment: {a: 0.4, b: 0.5}}}
targets: {n: 7, alpha: 0.1}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
bootstrap: {resamples: 100}
