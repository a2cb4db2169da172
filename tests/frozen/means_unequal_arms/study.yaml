# Treated arms of different sizes, with a look.
seed: 47
model: {family: means, sigma: 1, treatments: [a, b], allocation: {control: 2, a: 1, b: 3}}
prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: {a: 0.3, b: 0.4}}}
looks: {at: [0.5]}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
