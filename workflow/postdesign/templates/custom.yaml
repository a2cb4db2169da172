# Your own model, in Python. Checking or running this study runs the code that it names.
title: Time to discharge
seed: 1

model:
  family: custom
  file: custom_model.py    # relative to this file; the analysis prior is in it
  # files: [history.csv]   # data that it reads, so that an edit is seen and a copy is kept
  allocation: 1            # treated subjects per control; n is the size of the control arm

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

simulation:
  replicates: 10000        # for each scenario and size; this leaves n uncertain by about 4%
