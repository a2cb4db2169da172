# A continuous outcome at several visits, with dropout: the Bayesian counterpart of the MMRM.
# `postdesign check FILE` says this study back in words; `postdesign run FILE` designs it.
title: Change in a symptom score over four visits
seed: 1

# about:                   # your own words, for the report; they change no number
#   outcome: the fall in the symptom score
#   unit: points
#   arms: {control: placebo}
#   subjects: patients

model:
  family: repeated
  visits: 4                # after baseline; the estimand is the difference at the last
  retention: [0.98, 0.92, 0.86, 0.8]   # still observed; or a list for each arm, by name
  allocation: 1            # treated subjects per control; n is the size of the control arm
  # treatments: [low, high]  # several treated arms, each against the one control
  covariates:
    baseline: normal(0, 5)
  # accrual_rate: 10       # subjects in a unit of time; it dates the looks
  # outcome_delay: 12      # the time to the last visit; a look then uses the earlier ones too
  # visit_times: [2, 4, 8, 12]  # if the visits are not evenly spaced

prior: flat                # or one on the effect alone, as in {effect: "normal(0, 10)"}

hypothesis:                # H1: lower < estimand < upper
  estimand: difference     # treatment minus control
  lower: 0

truth:                     # what generates the simulated trials; a number, or a list by visit
  shared:
    baseline: 0.4
    sigma: [4, 5, 6, 7]    # given the covariates
    correlation: ar1(0.7)  # or one number for all pairs of visits, or a matrix
  h0:                      # for the type I error
    difference: 0
  h1:                      # for the power; a distribution gives assurance
    difference: [1, 2, 3, 3.5]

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
