# A Goldilocks trial whose looks are whole numbers, and whose predictions are approximate.
seed: 43
model: {family: survival, accrual_rate: 8, follow_up: 12}
prior: {intercept: "normal(-3, 2)", effect: "normal(0, 2)"}
hypothesis: {estimand: hazard_ratio, upper: 1}
truth: {shared: {intercept: -2.5}, h0: {hazard_ratio: 1}, h1: {hazard_ratio: 0.55}}
looks: {at: [25, 40], by: enrolled, stop_enrolling: 0.85}
futility: {predictive: 0.1, binding: true}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
bootstrap: {resamples: 100}
