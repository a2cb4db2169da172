# n = 145, whose type I error is 0.229 if both rates are 2.2%.
model: {family: proportions}
prior: {control: beta(1,1), treatment: beta(1,1)}
hypothesis: {lower: 0}
truth:
  h0: {control: 0.001, difference: 0}
  h1: {control: 0.001, treatment: 0.022}
targets: {alpha: 0.05, power: 0.8}
