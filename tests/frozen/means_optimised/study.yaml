# Two arms whose look and its rules are chosen on simulated trials.
seed: 46
model: {family: means, sigma: 1}
prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.5}}
looks: {count: 2}
optimise: {for: both}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
