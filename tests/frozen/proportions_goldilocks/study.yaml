# A Goldilocks trial of two rates, whose outcomes are listed.
seed: 42
model: {family: proportions, accrual_rate: 10, outcome_delay: 1}
prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0.3}, h0: {difference: 0}, h1: {difference: 0.35}}
looks: {at: [0.5, 0.75], by: enrolled, stop_enrolling: 0.9}
futility: {predictive: 0.05}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
