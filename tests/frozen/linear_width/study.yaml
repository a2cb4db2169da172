seed: 3
model: {family: linear, allocation: 2}
prior: flat
truth:
  h1: {intercept: 0, effect: 0.5, sigma: "lognormal(0, 0.2)"}
targets: {width: 0.8}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
