# Two small binary arms, which are searched size by size.
seed: 17
model: {family: proportions, treatments: [a, b]}
prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0.2}, h0: {difference: 0}, h1: {difference: 0.45}}
targets: {alpha: 0.05, power: 0.8, power_for: all}
simulation: {replicates: 20000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
