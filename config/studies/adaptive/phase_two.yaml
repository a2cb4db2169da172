# A single-arm phase 2 trial that exposes the fewest patients to a drug that does not work.
# With two analyses this is Simon's optimal design: stop with 3 or fewer responses of 13, and
# succeed with 13 or more of 43. Try `count: 3`, or `for: n` for Simon's minimax design.
title: Response rate of 40% against 20%
seed: 1

about:
  outcome: an objective response
  subjects: patients

model:
  family: proportions
  arms: 1

prior:
  rate: beta(1, 1)

hypothesis:
  lower: 0.2

truth:
  h0: {rate: 0.2}
  h1: {rate: 0.4}

targets:
  alpha: 0.05
  power: 0.8

looks:
  count: 2
  success: none            # leave this out to stop early for success too

optimise:
  for: h0
