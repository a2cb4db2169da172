# The default settings, under which m grows and all sizes are pooled.
seed: 6
model: {family: means, arms: 1, sigma: 1}
prior: {mean: "normal(0, 10)"}
hypothesis: {lower: 0}
truth: {h0: {mean: 0}, h1: {mean: "normal(0.25, 0.08)"}}
targets: {alpha: 0.05, power: 0.8}
