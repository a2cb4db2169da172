# An ordinal endpoint with proportional odds, in PyMC.
# It is an example of a custom model. For a real trial, use the built-in `family: ordinal`, as in
# ../ordinal/influenza.yaml, which is far faster and can have several arms.
title: Recovery on a four-level scale
seed: 2026

about:
  outcome: recovery on a scale of four ordered levels
  subjects: patients
  model: a proportional odds model, in which an odds ratio above 1 favours higher levels
  prior: >-
    uniform (Dirichlet) for the control's four probabilities, and normal with mean 0 and standard
    deviation 2.5 for the log odds ratio
  rationale:
    truth: >-
      The cuts are cumulative log odds, which put 20%, 30%, 30% and 20% of controls at the four levels.

model:
  family: custom
  file: ordinal.py

hypothesis:
  estimand: odds_ratio
  lower: 1

truth:
  shared:                  # 20%, 30%, 30% and 20% of controls at the four levels
    cut_1: logit(0.2)
    cut_2: logit(0.5)
    cut_3: logit(0.8)
  h0:
    odds_ratio: 1
  h1:
    odds_ratio: 2

targets:
  alpha: 0.025
  power: 0.8
  confidence: 0.99         # adds a few subjects to allow for simulation error; without it, a
                           # simulated design's check lands just past a target half the time

simulation:
  posterior: laplace
