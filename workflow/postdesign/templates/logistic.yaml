# A binary outcome with covariates, analysed by logistic regression.
# With no covariate, `postdesign init proportions` gives an exact design.
title: Response at twelve weeks
seed: 1

# about:                   # your own words, for the report; they change no number
#   outcome: a response at week 12
#   arms: {control: placebo}
#   subjects: patients

model:
  family: logistic
  allocation: 1            # treated subjects per control; n is the size of the control arm
  # treatments: [low, high]  # several treated arms, each against the one control
  # clusters: {size: 20}   # randomise groups; n then counts them. See docs/clusters.md
  covariates:
    severity: normal(0, 1)
    smoker: bernoulli(0.3)
  # accrual_rate: 20       # subjects in a unit of time; it dates the looks
  # outcome_delay: 3       # the time to an outcome, in which more subjects enrol

prior:                     # the analysis prior, on the log-odds scale
  intercept: normal(0, 2.5)
  effect: normal(0, 2.5)   # or student_t(df, mean, scale)
  severity: normal(0, 2.5)
  smoker: normal(0, 2.5)

hypothesis:                # H1: lower < estimand < upper
  estimand: odds_ratio     # treatment over control
  lower: 1

truth:                     # what generates the simulated trials
  shared:
    intercept: logit(0.3)  # a control subject whose covariates are 0
    severity: -0.4
    smoker: -0.3
  h0:
    odds_ratio: 1
  h1:
    odds_ratio: 2.2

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
