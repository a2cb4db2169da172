# A continuous outcome, analysed by linear regression.
# `postdesign check FILE` says this study back in words; `postdesign run FILE` designs it.
title: Fall in blood pressure
seed: 1

# about:                   # your own words, for the report; they change no number
#   outcome: the fall in systolic pressure
#   unit: mmHg
#   arms: {control: placebo}
#   subjects: patients

model:
  family: linear
  allocation: 1            # treated subjects per control; n is the size of the control arm
  # treatments: [low, high]  # several treated arms, each against the one control
  # clusters: {size: 20}   # randomise groups; n then counts them. See docs/clusters.md
  # arms: 1                # one sample or pairs: `mean` replaces `intercept` and `effect`
  # variances: unequal     # the truth then gives `sigma_treatment` too
  dropout: 0.1             # outcomes missing at random; n counts those enrolled
  covariates:
    baseline: normal(0, 12)
  # accrual_rate: 20       # subjects in a unit of time; it dates the looks
  # outcome_delay: 3       # the time to an outcome, in which more subjects enrol

prior:                     # the analysis prior; `prior: flat` gives the t-test
  intercept: normal(0, 30) # normal(mean, standard deviation)
  effect: normal(0, 10)
  baseline: normal(0, 2)
  sigma: half_normal(20)   # or a number, if it is known

hypothesis:                # H1: lower < estimand < upper
  estimand: difference     # treatment minus control
  lower: 0

truth:                     # what generates the simulated trials
  shared:
    intercept: 3
    baseline: 0.3
    sigma: 10
  h0:                      # for the type I error
    effect: 0
  h1:                      # for the power; a distribution gives assurance
    effect: normal(5, 1)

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
