# A stepped wedge. The figures are illustrative. Every ward starts with usual care, and one of four
# sequences of wards switches in each later period. n counts the wards of one sequence.
title: A protocol for early walking, rolled out ward by ward
seed: 1

about:
  outcome: the mobility score at discharge
  unit: points
  arms: {control: usual care, treatment: early walking}
  subjects: patients
  clusters: wards

model:
  family: linear
  clusters:
    steps: 4               # so there are five periods
    size: 20               # new patients in each ward and period

prior:
  intercept: normal(50, 25)
  effect: normal(0, 20)
  sigma: half_normal(25)
  cluster_sd: half_normal(5)
  period_sd: half_normal(2.5)

hypothesis:
  lower: 0

truth:
  shared:
    intercept: 50
    trend: 0.5             # scores rise with time anyway, which must not pass for an effect
    sigma: 10              # between patients of one ward
    cluster_sd: 2.5        # between wards
    period_sd: 1           # between the periods of one ward
  h0: {effect: 0}
  h1: {effect: 2.5}

targets:
  alpha: 0.025
  power: 0.8
  confidence: 0.999        # allows for simulation error; without it, a simulated design's check
                           # lands just past a target half the time
