# Three visits with a baseline, and a look that sees the early visits of those still under way.
seed: 44
model:
  {family: repeated, visits: 3, retention: [0.95, 0.9, 0.8], covariates: {x: "gamma(2, 1)"},
   accrual_rate: 2, outcome_delay: 9, visit_times: [1, 4, 9]}
prior: flat
hypothesis: {lower: 0}
truth:
  shared: {x: [0.5, 0.4, 0.3], sigma: [1, 1.2, 1.5], correlation: "ar1(uniform(0.6, 0.8))"}
  h0: {difference: 0}
  h1: {difference: [0.3, 0.6, 1]}
looks: {at: [0.6]}
futility: {predictive: 0.1}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
bootstrap: {resamples: 100}
