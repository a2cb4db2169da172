# A cluster-randomised trial with a random intercept. Here n counts clusters of 20, not people.
# It is an example of a custom model. For a real trial, use the built-in `model.clusters`, as in
# ../clusters/practices.yaml, which is far faster and can have several arms.
title: A programme delivered by clinic
seed: 2026

about:
  outcome: a standardised score
  subjects: clusters
  unit: standard deviations
  model: a linear model with a random intercept for each cluster of 20 people
  prior: >-
    flat for the intercept and the effect, half-normal with a scale of 1 for the standard deviation
    between clusters, and half-normal with a scale of 2 for that within them
  rationale:
    truth: >-
      The outcome is normal, with a total standard deviation of 1. The icc, or intracluster
      correlation, is the share of its variance that lies between clusters.

model:
  family: custom
  file: cluster.py

hypothesis:
  estimand: difference     # in standard deviations of the outcome
  lower: 0

truth:
  shared:
    icc: 0.05              # the share of the variance that lies between clusters
  h0:
    effect: 0
  h1:
    effect: 0.25

targets:
  alpha: 0.025
  power: 0.8
  confidence: 0.99         # adds a few clusters to allow for simulation error; without it, a
                           # simulated design's check lands just past a target half the time
