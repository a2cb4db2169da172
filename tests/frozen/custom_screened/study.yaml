# A model of the user's own with a screen, a look and a rule for futility. Its estimand is a ratio.
seed: 31
model: {family: custom, file: model.py}
hypothesis: {estimand: ratio, lower: 1}
truth: {shared: {rate: 1}, h0: {ratio: 1}, h1: {ratio: 1.8}}
targets: {alpha: 0.1, power: 0.8}
looks: {at: [0.5], success: pocock}
futility: {posterior: [0.2]}
simulation: {replicates: 1000, screen: true}
confirmation: {replicates: 1000}
bootstrap: {resamples: 100}
