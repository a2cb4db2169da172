seed: 1
model: {family: metric, data: {file: units.csv, columns: {y: minutes, before: earlier}}}
prior: flat
hypothesis: {estimand: lift, lower: 0}
truth: {h0: {lift: 0}, h1: {lift: 4%}}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
