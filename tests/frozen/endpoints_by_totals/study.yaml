# Large correlated endpoints, which are drawn as totals, each with its own α.
seed: 25
endpoints:
  revenue:
    model: {family: means, sigma: 1}
    prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
    hypothesis: {lower: 0}
    truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.03}}
  retention:
    model: {family: proportions}
    prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
    hypothesis: {lower: -0.015}
    truth: {shared: {control: 0.4}, h0: {difference: -0.015}, h1: {difference: 0}}
    alpha: 0.1
correlation: 0.4
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
