# Two bounds, two nulls, a scenario that is only reported, and a stated confidence.
seed: 7
model: {family: means, sigma: 1, dropout: 0.05}
prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
hypothesis: {lower: -0.4, upper: 0.4}
truth:
  shared: {control: 0}
  h0: [{difference: -0.4}, {difference: 0.4}]
  h1: {difference: 0}
  others: [{name: off centre, difference: 0.1}]
targets: {alpha: 0.05, power: 0.8, confidence: 0.9}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
