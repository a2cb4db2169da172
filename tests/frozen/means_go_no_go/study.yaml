# A further criterion, and futility within bounds of its own.
seed: 9
model: {family: means, sigma: 1}
prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
hypothesis: {lower: 0, also: [{lower: 0.3, probability: 0.5}]}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.55}}
targets: {gamma: 0.95, power: 0.8}
looks: {count: 2, success: constant}
futility: {posterior: 0.1, lower: 0.25}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
