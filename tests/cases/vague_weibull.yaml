# Vague priors, where some trials have no events.
model: {family: survival, follow_up: 730}
prior: {intercept: 'normal(0,1000)', effect: 'normal(0,1000)', shape: 'gamma(0.001,0.001)'}
hypothesis: {upper: 1}
truth:
  shared: {intercept: -10, shape: 1.3}
  h0: {effect: 0}
  h1: {effect: -2.995732273553991}
targets: {power: 0.8, alpha: 0.025}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
