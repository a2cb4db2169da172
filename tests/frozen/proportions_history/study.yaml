# A control's prior from earlier rates, and the drift from it.
seed: 16
model: {family: proportions, allocation: 2}
prior:
  control: {history: [{n: 107, events: 23}, {n: 44, events: 12}, {n: 51, events: 19}]}
  treatment: beta(1, 1)
hypothesis: {lower: 0}
truth: {shared: {control: 0.25}, h0: {difference: 0}, h1: {difference: 0.3}}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
