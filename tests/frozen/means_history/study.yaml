# A control's prior from earlier means, with a predictive sum over its mixture.
seed: 11
model: {family: means, sigma: 2}
prior:
  control: {history: [{n: 60, mean: 1.1}, {n: 45, mean: 0.7}, {n: 80, mean: 0.9}]}
  treatment: normal(0, 10)
hypothesis: {lower: 0}
truth: {shared: {control: 0.9}, h0: {difference: 0}, h1: {difference: 1}}
targets: {n: 40, gamma: 0.95}
looks: {at: [0.5], success: none}
futility: {predictive: 0.1}
simulation: {replicates: 400}
confirmation: {replicates: 400}
bootstrap: {resamples: 100}
