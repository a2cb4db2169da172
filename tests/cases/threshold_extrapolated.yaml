# A trial of about four a side, where γ changes quickly with n.
model: {family: survival, follow_up: 90}
prior: {intercept: 'normal(0,1000)', effect: 'normal(0,1000)', shape: 'gamma(0.001,0.001)'}
hypothesis: {upper: 1}
truth:
  shared: {intercept: -14, shape: 4}
  h0: {effect: 0}
  h1: {effect: -3.506557897319982}
targets: {power: 0.8, alpha: 0.025}
simulation: {replicates: 20000}
confirmation: {replicates: 20000}
seed: 1
