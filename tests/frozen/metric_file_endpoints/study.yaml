seed: 1
endpoints:
  minutes:
    model: {family: metric, data: {file: units.csv, columns: {y: minutes, before: earlier}}}
    prior: flat
    hypothesis: {estimand: lift, lower: 0}
    truth: {h0: {lift: 0}, h1: {lift: 20%}}
  clicks:
    model: {family: metric, data: {file: units.csv, columns: {y: clicks, per: sessions}}}
    prior: flat
    hypothesis: {estimand: difference, lower: -0.05}
    truth: {h0: {difference: -0.05}, h1: {difference: 0}}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
