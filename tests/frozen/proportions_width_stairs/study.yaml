seed: 3
model: {family: proportions, arms: 1}
prior: {rate: "beta(1, 1)"}
truth:
  h1: {rate: 0.2}
  others: [{name: rarer, rate: 0.1}]
targets: {width: 0.2, power: 0.8}
