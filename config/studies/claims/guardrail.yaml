# An A/B test. The new page must convert more visitors, and must not lose 5% of their revenue.
title: Conversion, with a revenue guardrail
seed: 1

about:
  outcome: {conversion: a purchase, revenue: the revenue from a visitor}
  arms: {control: old page, treatment: new page}
  subjects: visitors

endpoints:
  conversion:
    model: {family: proportions}
    prior:
      control: beta(1, 1)
      treatment: beta(1, 1)
    hypothesis: {estimand: risk_ratio, lower: 1}
    truth:
      shared: {control: 0.04}
      h0: {risk_ratio: 1}
      h1: {risk_ratio: 1.1}

  revenue:
    model:
      family: metric
      outcome: 0.96 * constant(0) + 0.04 * lognormal(3.2, 1.3)   # 4% buy, with a long tail
    prior: flat
    hypothesis: {estimand: lift, lower: -5%}
    truth:
      h0: {lift: -5%}
      h1: {lift: 10%}
    alpha: 0.1

correlation: 0.4           # two metrics from one file of past visitors would need none

targets:
  alpha: 0.05
  power: 0.8
  confidence: 0.999        # adds a few subjects to allow for simulation error; without it, a
                           # simulated design's check lands just past a target half the time
