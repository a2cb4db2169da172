# n = 48 and γ = 0.975, by the noncentral t.
model: {family: linear, allocation: 2}
prior: flat
hypothesis: {lower: 0}
truth: {shared: {intercept: 0, sigma: 1}, h0: {effect: 0}, h1: {effect: 0.5}}
targets: {alpha: 0.025, power: 0.8}
simulation: {replicates: 10000}
