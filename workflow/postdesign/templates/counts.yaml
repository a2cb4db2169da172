# Counts over an exposure. Leave out `dispersion`, in the prior and the truth, for Poisson.
title: Exacerbations in a year
seed: 1

# about:                   # your own words, for the report; they change no number
#   outcome: the number of exacerbations
#   time_unit: year
#   arms: {control: placebo}
#   subjects: patients

model:
  family: counts
  allocation: 1            # treated subjects per control; n is the size of the control arm
  # treatments: [low, high]  # several treated arms, each against the one control
  # clusters: {size: 20}   # randomise groups; n then counts them. See docs/clusters.md
  exposure: uniform(0.75, 1)  # each subject's time at risk: a number or a distribution
  covariates:
    severe: bernoulli(0.4)
  # accrual_rate: 20       # subjects in a unit of time; it dates the looks
  # outcome_delay: 3       # the time to an outcome, in which more subjects enrol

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
  confidence: 0.999        # adds a few subjects to allow for simulation error; without it, a
                           # simulated design's check lands just past a target half the time
  # n: 100                 # fixes the size; the result then has the effect that it can detect

# To be able to stop early:
# looks:
#   at: [0.5, 0.75]        # fractions of the final size; or `count: 3` equal analyses
#   success: obrien_fleming  # or pocock, constant, none, or thresholds such as [0.999, null]
# futility:
#   predictive: 0.05       # stop if the chance of success in the end is below this
#   # posterior: 0.2       # or if P(H1) is; `lower` or `upper` gives it a bound of its own
#   binding: false         # whether the type I error may count on these stops
