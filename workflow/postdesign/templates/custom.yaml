# Your own model, in Python. Checking or running this study runs the code that it names.
title: Time to discharge
seed: 1

# about:                   # your own words, for the report; they change no number
#   outcome: the time to discharge
#   model: an exponential model with a rate for each arm
#   prior: gamma(1, 1) for each rate
#   arms: {control: placebo}
#   subjects: patients

model:
  family: custom
  file: custom_model.py    # relative to this file; the analysis prior is in it
  # files: [history.csv]   # data that it reads, so that an edit is seen and a copy is kept
  allocation: 1            # treated subjects per control; n is the size of the control arm
  # accrual_rate: 20       # subjects in a unit of time; it dates the looks
  # outcome_delay: 3       # the time to an outcome, in which more subjects enrol

hypothesis:                # H1: lower < estimand < upper
  estimand: ratio_of_rates # only a label: the model's `estimand` function defines it
  lower: 1

truth:                     # handed to the model's functions as a dict of numbers
  shared:
    control_rate: 0.2
  h0:
    ratio: 1
  h1:
    ratio: 1.5

targets:
  alpha: 0.025             # one-sided
  power: 0.8
  confidence: 0.99         # adds a few subjects to allow for simulation error; without it, a
                           # simulated design's check lands just past a target half the time
  # n: 100                 # fixes the size; the result then has the effect that it can detect

# To be able to stop early (the model's `first_subjects` says what a look sees):
# looks:
#   at: [0.5, 0.75]        # fractions of the final size; or `count: 3` equal analyses
#   success: obrien_fleming  # or pocock, constant, none, or thresholds such as [0.999, null]
# futility:
#   predictive: 0.05       # stop if the chance of success in the end is below this
#   # posterior: 0.2       # or if P(H1) is; `lower` or `upper` gives it a bound of its own
#   binding: false         # whether the type I error may count on these stops

simulation:
  screen: true             # fit `posterior` mostly where `approximation` leaves a trial in doubt
  replicates: 10000        # for each scenario and size; this leaves n uncertain by about 4%.
                           # Remove it for the final design, and it grows until n is good to 2%
