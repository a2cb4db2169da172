# A 2×2 crossover for bioequivalence, stated as a comparison of its two sequences.
#
# Give each subject one outcome: half of (log AUC in period 2 − log AUC in period 1). The subject's
# own level cancels in it. The period's effect is the same in both sequences, so it cancels in the
# difference between them, which is then the log of the ratio of test to reference.
#
# A CV of 20% and a ratio of 0.95 need 20 subjects, with a power of 0.835. Those are the figures of
# the usual two one-sided t-tests, which the flat prior and the two criteria below reproduce.
title: Bioequivalence in a two-period crossover
seed: 1

about:
  outcome: half the change in log AUC from the first period to the second
  arms: {control: test first, treatment: reference first}
  subjects: volunteers

model:
  family: linear

prior: flat

hypothesis:                # the 90% interval must lie within 0.8 to 1.25
  lower: log(0.8)
  also: {upper: log(1.25), probability: 0.95}

truth:
  shared:
    intercept: 0           # it takes in the period's effect, and changes nothing
    sigma: sqrt(log(1 + 0.2^2) / 2)   # from the CV within a subject
  h0: {effect: log(0.8)}
  h1: {effect: log(0.95)}
  others:
    - {name: at the upper limit, effect: log(1.25)}

targets:
  gamma: 0.95
  power: 0.8
