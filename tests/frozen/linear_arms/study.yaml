# Two treated arms of a regression, which share one control.
seed: 5
model: {family: linear, treatments: [low, high], covariates: {x: "normal(0, 1)"}}
prior: flat
hypothesis: {lower: 0}
truth: {shared: {intercept: 0, x: 0.5, sigma: 1}, h0: {effect: 0}, h1: {effect: {low: 0.4, high: 0.6}}}
targets: {alpha: 0.05, power: 0.8, power_for: all}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
