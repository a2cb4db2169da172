# One arm whose three analyses are chosen by an exact search.
seed: 45
model: {family: proportions, arms: 1}
prior: {treatment: "beta(1, 1)"}
hypothesis: {lower: 0.1}
truth: {h0: {treatment: 0.1}, h1: {treatment: 0.35}}
looks: {count: 3, success: none}
optimise: {for: h0}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
