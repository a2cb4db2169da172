# Exponential times in calendar time, with looks at numbers of events.
seed: 23
model: {family: survival, accrual_rate: 8, follow_up: 10, event_driven: true, dropout: 0.05}
prior: {intercept: "normal(0, 5)", effect: "normal(0, 5)"}
hypothesis: {upper: 1}
truth: {shared: {intercept: -2.5}, h0: {hazard_ratio: 1}, h1: {hazard_ratio: 0.55}}
looks: {at: [0.4, 0.7]}
futility: {predictive: 0.1}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
