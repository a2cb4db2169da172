# Lines through the scores of trials with three analyses and a delayed outcome.
seed: 8
model: {family: means, sigma: 1, accrual_rate: 10, outcome_delay: 2}
prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.35}}
looks: {count: 3}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
