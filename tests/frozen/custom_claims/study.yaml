# A model of the user's own with two named claims, which share a prior.
seed: 50
model: {family: custom, file: model.py, arms: 1, claims: [a, b]}
hypothesis: {lower: 0}
truth: {h0: {mean: 0}, h1: {mean: {a: 0.5, b: 0.3}}}
targets: {alpha: 0.1, power: 0.8}
simulation: {replicates: 400}
confirmation: {replicates: 400}
bootstrap: {resamples: 100}
