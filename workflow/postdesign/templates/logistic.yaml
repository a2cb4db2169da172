# A binary outcome with covariates, analysed by logistic regression.
# With no covariate, `postdesign init proportions` gives an exact design.
title: Response at twelve weeks
seed: 1

model:
  family: logistic
  allocation: 1            # treated subjects per control; n is the size of the control arm
  covariates:
    severity: normal(0, 1)
    smoker: bernoulli(0.3)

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
