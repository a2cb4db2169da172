seed: 7
endpoints:
  score:
    model: {family: means, sigma: 1}
    prior: {control: "normal(0, 100)", treatment: "normal(0, 100)"}
    hypothesis: {lower: 0}
    truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: "normal(0.08, 0.01)"}}
  churn:
    model: {family: proportions}
    prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
    hypothesis: {upper: 0}
    truth: {shared: {control: 0.3}, h0: {difference: 0}, h1: {difference: -0.03}}
  revenue:
    model: {family: metric, outcome: "0.5 * constant(0) + 0.5 * lognormal(3, 1)"}
    prior: flat
    hypothesis: {estimand: lift, lower: 0}
    truth: {h0: {lift: 0}, h1: {lift: 0.15}}
correlation: {score: {churn: -0.2}}
targets: {fdr: 0.1, share_true: 0.25, power: 0.8}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
