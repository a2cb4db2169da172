# Which of three treatments has the lowest mortality? Arms that are unlikely to be the best leave,
# and the others get patients by their chances of being it. n and the threshold are found together.
title: The best of three treatments
seed: 1

about:
  outcome: death within 90 days
  subjects: patients
  arms: {control: usual care}

model:
  family: proportions
  treatments: [low dose, high dose]

prior:
  control: beta(1, 1)
  treatment: beta(1, 1)

hypothesis:
  best: lowest

truth:
  shared: {control: 0.25}
  h0: {treatment: 0.25}
  h1:
    treatment: {low dose: 0.20, high dose: 0.30}
  others:
    # α is held only where all three are equal. A false winner is likelier here, as the result warns.
    - {name: two tie, treatment: {low dose: 0.25, high dose: 0.35}}

targets:
  alpha: 0.05
  power: 0.8

looks:
  count: 5
  success: constant
  allocation: {power: 0.5, floor: 0.2}

futility:
  posterior: 0.01          # an arm leaves below this probability of being the best
