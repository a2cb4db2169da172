# A basket trial: one drug in three tumour types, whose response rates borrow from each other.
# One threshold holds the chance of any false claim when the drug works in none of them.
title: One drug in three tumour types
seed: 1

about:
  outcome: an objective response
  subjects: patients a basket
  model: >-
    a binomial model for each basket, whose posterior borrows from the others by their similarity
    (Fujikawa and others 2020)
  prior: uniform for each basket's response rate

model:
  family: custom
  file: basket.py
  arms: 1
  claims: [lung, colon, skin]

hypothesis:
  estimand: response rate
  lower: 0.2

truth:
  h0: {rate: 0.2}
  h1: {rate: 0.5}
  others:
    # Borrowing lifts a basket in which the drug does not work, and the result warns of that.
    - name: not in skin
      rate: {lung: 0.5, colon: 0.5, skin: 0.2}

targets:
  n: 24
  alpha: 0.05
  power_for: all
