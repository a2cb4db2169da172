# A model of the user's own, whose posterior is a sample, with a look.
seed: 26
model: {family: custom, file: model.py}
hypothesis: {estimand: ratio, lower: 1}
truth: {shared: {rate: 1}, h0: {ratio: 1}, h1: {ratio: 1.8}}
targets: {alpha: 0.1, power: 0.8}
looks: {at: [0.5], success: pocock}
simulation: {replicates: 400}
confirmation: {replicates: 400}
bootstrap: {resamples: 100}
