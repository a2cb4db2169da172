# Vague priors on a tiny trial. n = 8 with γ = 0.99 meets both targets.
model:
  family: counts
  covariates: {age: 'normal(60,10)'}
prior: {intercept: 'normal(0,1000)', effect: 'normal(0,1000)', age: 'normal(0,1000)',
  dispersion: 'gamma(0.01,0.01)'}
hypothesis: {upper: 1}
truth:
  shared: {intercept: 2, age: 0.02, dispersion: 0.2}
  h0: {effect: 0}
  h1: {effect: -1.5}
targets: {power: 0.8, alpha: 0.025}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
