# A trial with repeated measures, dropout that differs by arm, and one look. The figures are
# illustrative. At the look, patients who have not yet reached week 8 count with their early visits.
title: An antidepressant over eight weeks
seed: 1

about:
  outcome: the change from baseline in the depression score at week 8
  unit: points
  arms: {control: placebo, treatment: drug}
  subjects: patients
  time_unit: week

model:
  family: repeated
  visits: 4
  visit_times: [1, 2, 4, 8]
  retention:               # the share still observed at each visit
    control: [1, 0.92, 0.85, 0.75]
    treatment: [1, 0.9, 0.8, 0.7]
  covariates:
    baseline: normal(22, 4)
  accrual_rate: 4          # patients a week
  outcome_delay: 8

prior: flat

hypothesis:
  upper: 0                 # a lower score is better

truth:
  shared:
    baseline: -0.3
    sigma: [4.4, 5.8, 6.2, 6.7]   # given the baseline
    correlation:
      - [1, 0.64, 0.6, 0.55]
      - [0.64, 1, 0.7, 0.66]
      - [0.6, 0.7, 1, 0.8]
      - [0.55, 0.66, 0.8, 1]
  h0: {difference: 0}
  h1: {difference: [-0.5, -1.5, -2.5, -3.5]}

looks: {at: [0.5]}
futility: {predictive: 0.1}

sensitivity:
  truth:
    correlation: [0.3, ar1(0.9)]
    retention: [[1, 0.85, 0.7, 0.55]]

targets:
  alpha: 0.025
  power: 0.8
  confidence: 0.999        # allows for simulation error; without it, a simulated design's check
                           # lands just past a target half the time
