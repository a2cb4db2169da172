"""The family `repeated`: a continuous outcome at several visits, with dropout.

It is the Bayesian counterpart of the mixed model for repeated measures (MMRM). Every visit has its
own intercept, effect and coefficients, and the visits have an unstructured covariance. θ is the
effect at the last visit.

If a subject who misses one visit misses all the later ones, the likelihood factors into one
regression for each visit, on the arm, the covariates and the earlier outcomes (Anderson 1957).
`regressions` fits those. `moments` and `posterior` turn them into the posterior of θ, which `draws`
can check. `gaps` handles a real subject who misses a visit and comes back.

`visits` reads the family's keys, `simulation` draws its trials, `precision` has the formulas for
planning, `tables` converts real data, and `family` joins them all.
"""
