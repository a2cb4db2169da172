# A Goldilocks device trial with co-primary efficacy and safety, after the ADVENT trial of pulsed
# field ablation for atrial fibrillation.
#
# ADVENT's plan has thresholds of 0.956 and 0.966. It reports a power of 0.9635 with 504 subjects
# enrolled, and type I errors of 0.0487 for efficacy (551 enrolled) and 0.0528 for safety (457).
# This study is simpler in three ways, so its figures differ:
#
# - ADVENT predicts from partial follow-up. Here an outcome is either in or unknown. With the true
#   wait of 12 months, the first look would see no outcome at all. So the wait is taken to be 6
#   months for efficacy, the middle of its follow-up, and 1 month for safety, whose events are early.
# - ADVENT's accrual ramps up. Here it is steady.
# - The thresholds are calibrated, each to an α of 0.05. To try ADVENT's own, run
#   postdesign evaluate device.yaml --n 375 --gamma efficacy=0.956 --gamma safety=0.966
title: Pulsed field against thermal ablation
seed: 1

about:
  outcome:
    efficacy: treatment success at 12 months
    safety: a serious event that is related to the device or the procedure
  time_unit: month

endpoints:
  efficacy:
    model: {family: proportions, dropout: 0.075, accrual_rate: 33, outcome_delay: 6}
    prior: {control: "beta(0.5, 0.5)", treatment: "beta(0.5, 0.5)"}
    hypothesis: {estimand: difference, lower: -0.15}
    truth:
      shared: {control: 0.65}
      h0: {treatment: 0.5}
      h1: {treatment: 0.65}
      others:
        - {name: less effective, treatment: 0.5}

  safety:
    model: {family: proportions, dropout: 0.075, accrual_rate: 33, outcome_delay: 1}
    prior: {control: "beta(0.5, 0.5)", treatment: "beta(0.5, 0.5)"}
    hypothesis: {estimand: difference, upper: 0.08}
    truth:
      shared: {control: 0.08}
      h0: {treatment: 0.16}
      h1: {treatment: 0.08}
      others:
        - {name: less safe, treatment: 0.16}

targets:
  n: 375                   # an arm, so at most 750 in all
  alpha: 0.05

looks:
  at: [175, 225, 275, 325]
  by: enrolled
  stop_enrolling: [0.95, 0.9, 0.85, 0.8]

futility:
  predictive: [0.05, 0.1, 0.1, 0.1]
  binding: true
