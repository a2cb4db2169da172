# Two arms, enumerated.
seed: 13
model: {family: proportions}
prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
hypothesis: {estimand: odds_ratio, lower: 1}
truth: {shared: {control: 0.2}, h0: {odds_ratio: 1}, h1: {odds_ratio: 4}}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
