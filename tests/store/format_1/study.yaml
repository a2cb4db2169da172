title: A result of format 1
model:
  family: proportions
  arms: 1
prior:
  treatment: beta(1, 1)
hypothesis:
  lower: 0.2
truth:
  h0:
    treatment: 0.2
  h1:
    treatment: 0.4
targets:
  alpha: 0.05
  power: 0.8
simulation:
  replicates: 1000
confirmation:
  replicates: 1000
