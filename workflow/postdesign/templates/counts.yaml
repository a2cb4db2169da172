# Counts over an exposure. Leave out `dispersion`, in the prior and the truth, for Poisson.
title: Exacerbations in a year
seed: 1

model:
  family: counts
  allocation: 1            # treated subjects per control; n is the size of the control arm
  exposure: uniform(0.75, 1)  # each subject's time at risk: a number or a distribution
  covariates:
    severe: bernoulli(0.4)

prior:                     # the analysis prior, on the log-rate scale
  intercept: normal(0, 2.5)
  effect: normal(0, 1)
  severe: normal(0, 1)
  dispersion: gamma(2, 2)  # variance = mean + dispersion × mean²

hypothesis:                # H1: lower < estimand < upper
  estimand: rate_ratio     # treatment over control
  upper: 1

truth:                     # what generates the simulated trials
  shared:
    intercept: log(1.5)    # the control rate for a unit of exposure
    severe: log(1.4)
    dispersion: 0.6
  h0:
    rate_ratio: 1
  h1:
    rate_ratio: 0.65

targets:
  alpha: 0.025             # one-sided
  power: 0.8
