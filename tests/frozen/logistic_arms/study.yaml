# A logistic regression on totals, with two treated arms and a heavy-tailed prior.
seed: 19
model: {family: logistic, treatments: [a, b]}
prior: {intercept: "normal(0, 5)", effect: "student_t(4, 0, 2.5)"}
hypothesis: {lower: 1}
truth: {shared: {intercept: -1}, h0: {odds_ratio: 1}, h1: {odds_ratio: 2}}
targets: {n: 120, alpha: 0.05}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
