# Two treated arms with their own dropout, a correlation matrix, and a mixture prior on the effect.
seed: 45
model:
  family: repeated
  visits: 2
  treatments: [a, b]
  retention: {control: [1, 0.9], a: [1, 0.8], b: [0.9, 0.6]}
prior: {effect: "0.5 * normal(-0.5, 0.3) + 0.5 * normal(0, 3)"}
hypothesis: {upper: 0}
truth:
  shared: {sigma: 1, correlation: [[1, 0.6], [0.6, 1]]}
  h0: {difference: 0}
  h1: {difference: {a: -0.4, b: [-0.5, -0.8]}}
targets: {n: 25, alpha: 0.1}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
bootstrap: {resamples: 100}
