"""The families `linear`, `logistic` and `counts` when clusters are randomised.

Each cluster has a random intercept, and n counts clusters. In a stepped wedge each period has an
effect too, and each cluster may have a further random intercept in each period.

`simulation` draws the trials, and `family` adds their analysis. `linear` and `discrete` say what
each kind of outcome adds to those. `trials` holds a batch's data, `posterior` hands them to the
compiled kernel, and `icc` converts between an intracluster correlation and a standard deviation.
"""
