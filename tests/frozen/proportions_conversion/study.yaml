# Large binomials, which NumPy 2.5 draws differently, in a test with looks.
seed: 15
model: {family: proportions}
prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0.1}, h0: {difference: 0}, h1: {difference: 0.01}}
looks: {count: 2}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
