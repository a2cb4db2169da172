# A parallel cluster trial with a binary outcome. The figures are illustrative. Whole practices are
# randomised, so n counts the practices of the control arm.
title: Reminders to raise the uptake of screening
seed: 1

about:
  outcome: attendance for screening within six months
  arms: {control: usual care, treatment: reminders}
  subjects: patients
  clusters: practices

model:
  family: logistic
  clusters:
    size: gamma(4, 4/40)   # 40 eligible patients on average, with a coefficient of variation of 0.5

prior:
  intercept: normal(0, 2.5)
  effect: normal(0, 2.5)
  cluster_sd: half_normal(1)

hypothesis:
  lower: 1                 # the odds ratio within a practice

truth:
  shared:
    control: 30%           # the rate over all practices
    icc: 0.05              # the correlation of two patients' outcomes in one practice
  h0: {odds_ratio: 1}
  h1: {treatment: 45%}

targets:
  alpha: 0.025
  power: 0.8
  confidence: 0.999        # allows for simulation error; without it, a simulated design's check
                           # lands just past a target half the time
