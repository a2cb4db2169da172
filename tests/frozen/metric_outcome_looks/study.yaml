seed: 1
model:
  family: metric
  outcome: 0.9 * constant(0) + 0.1 * lognormal(3, 1)
  cap: 0.999
  allocation: 0.5
prior: {effect: "normal(0, 0.5)"}
hypothesis: {estimand: lift, lower: 0}
truth: {h0: {lift: 0}, h1: {lift: 20%}}
targets: {alpha: 0.05, power: 0.8}
looks: {at: [0.5]}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
