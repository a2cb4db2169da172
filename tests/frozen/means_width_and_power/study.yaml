seed: 3
model: {family: means, sigma: 1, dropout: 0.2}
prior: {control: "normal(0, 1)", treatment: "normal(0, 10)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.5}}
targets: {width: 0.6, alpha: 0.025, power: 0.8}
simulation: {replicates: 5000}
bootstrap: {resamples: 100}
confirmation: {replicates: 5000}
