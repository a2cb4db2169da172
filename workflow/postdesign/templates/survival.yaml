# Time to an event, with proportional hazards. Add `shape`, to the prior and the truth, for Weibull.
title: Progression-free survival
seed: 1

model:
  family: survival
  allocation: 1            # treated subjects per control; n is the size of the control arm
  accrual: 24              # entry is uniform over this time
  follow_up: 12            # after the last entry
  dropout_hazard: 0.002    # in the same unit of time

prior:                     # the analysis prior, on the log-hazard scale
  intercept: normal(-3, 2)
  effect: normal(0, 1)

hypothesis:                # H1: lower < estimand < upper
  estimand: hazard_ratio   # treatment over control
  upper: 1

truth:                     # what generates the simulated trials
  shared:
    intercept: log(log(2) / 12)  # a control median of 12
  h0:
    hazard_ratio: 1
  h1:
    hazard_ratio: 0.65

targets:
  alpha: 0.025             # one-sided
  power: 0.8
