# An A/B test of any metric with a mean, however skewed, such as the revenue from a visitor.
title: Revenue from a new checkout
seed: 1

about:                     # your own words, for the report; they change no number
  outcome: the revenue from a visitor
  arms: {control: old checkout, treatment: new checkout}
  subjects: visitors
  time_unit: day

model:
  family: metric
  # The outcome without the treatment: here 4% buy, and what they spend is lognormal.
  outcome: 0.96 * constant(0) + 0.04 * lognormal(3.2, 1.3)
  # data:                  # or, in its place, a file with a row for each past visitor
  #   file: last_month.csv
  #   columns: {y: revenue, before: revenue_before}  # `before` is optional, and is for CUPED
  #   # columns: {y: clicks, per: sessions}          # a ratio of totals
  # cap: 0.999             # caps outcomes at this quantile of all visitors, buyers or not
  allocation: 1            # treated visitors per control; n is the size of the control arm
  accrual_rate: 40000      # visitors a day, in all arms together; it gives the days
  # treatments: [b, c]     # several variants, each against the one control

prior: flat                # or, for example, {effect: normal(0, 5%)} on the estimand

hypothesis:                # H1: lower < estimand < upper
  estimand: lift           # treatment over control, minus 1; or `difference`
  lower: 0

truth:                     # what generates the simulated tests; a lift scales each outcome
  h0:
    lift: 0
  h1:
    lift: 10%

targets:
  alpha: 0.025
  power: 0.8
  confidence: 0.999        # adds a few subjects to allow for simulation error; without it, a
                           # simulated design's check lands just past a target half the time
  # n: 100000              # fixes the size; the result then has the lift that it can detect

# To be able to stop early:
# looks:
#   at: [0.5, 0.75]        # fractions of the final size; or `count: 3` equal analyses
#   success: obrien_fleming  # or pocock, constant, none, or thresholds such as [0.999, null]
# futility:
#   predictive: 0.05       # stop if the chance of success in the end is below this
