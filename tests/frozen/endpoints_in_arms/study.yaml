# A rate and a regression, each in two treated arms, with a look.
seed: 51
endpoints:
  response:
    model: {family: proportions, treatments: [a, b]}
    prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
    hypothesis: {lower: 0}
    truth: {shared: {control: 0.4}, h0: {difference: 0}, h1: {difference: {a: 0.05, b: 0.08}}}
  score:
    model: {family: linear, treatments: [a, b]}
    prior: flat
    hypothesis: {lower: -0.15}
    truth: {shared: {intercept: 0, sigma: 1}, h0: {effect: -0.15}, h1: {effect: 0}}
    alpha: 0.1
correlation: 0.2
looks: {count: 2}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
