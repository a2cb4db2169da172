seed: 6
model: {family: metric, outcome: "0.9 * constant(0) + 0.1 * lognormal(3, 1)"}
prior: {effect: "0.5 * normal(0, 0.02) + 0.5 * normal(0, 0.2)"}
hypothesis: {estimand: lift, lower: 0}
truth: {h0: {lift: 0}, h1: {lift: 0.1}}
targets: {expected_loss: 0.001, power: 0.8}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
