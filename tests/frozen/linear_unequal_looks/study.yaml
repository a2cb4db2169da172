# Unequal variances, with looks and predictive futility by normal theory.
seed: 3
model: {family: linear, variances: unequal}
prior: flat
hypothesis: {lower: 0}
truth: {shared: {intercept: 0, sigma: 1, sigma_treatment: 2}, h0: {effect: 0}, h1: {effect: 0.8}}
targets: {n: 50, alpha: 0.05}
looks: {at: [0.5], success: pocock}
futility: {predictive: 0.1}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
