# The best of three rates, with an adaptive allocation.
seed: 48
model: {family: proportions, treatments: [b, c], dropout: 0.1}
prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
hypothesis: {best: lowest}
truth:
  shared: {control: 0.3}
  h0: {treatment: 0.3}
  h1: {treatment: {b: 0.15, c: 0.35}}
  others: [{name: tie, treatment: {b: 0.3, c: 0.5}}]
looks: {count: 3, success: constant, allocation: {power: 0.5, floor: 0.2}}
futility: {posterior: 0.01}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
