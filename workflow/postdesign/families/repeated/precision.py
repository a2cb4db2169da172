"""How precise the estimate at the last visit is, by formula, from the numbers seen at each visit.

The last outcome is a sum of independent terms, one for what is new at each visit. Each term's mean
is estimated from everyone who is seen at its visit (Lu, Luo and Chen 2008). `new_variances` are the
variances of those terms. `seen` has shape (arm, visit), with the control first.
"""

import numpy as np

from postdesign.arrays import Floats


def variances_of_means(new_variances: Floats, seen: Floats) -> Floats:
    """Return the large-sample variance of each arm's estimated mean at the last visit."""
    return (new_variances / seen).sum(axis=1)


def variance_of_effect(new_variances: Floats, seen: Floats, covariates: int) -> float:
    """Return the variance of the estimated effect, with the cost of estimating the slopes.

    Let vⱼ be the variance of an adjusted difference between the arms at visit j, for an outcome of
    variance 1. That visit's term is multiplied by vⱼ + Σ (vⱼ − vₖ) / dⱼ, where the sum is over the
    earlier visits, and dⱼ is one less than its regression's residual degrees of freedom (Tang
    2017).
    """
    divisor = np.maximum(seen.sum(axis=0) - covariates - 3, 1)  # dⱼ, but for the earlier visits
    v, earlier = (1 / seen).sum(axis=0) * (1 + covariates / divisor), np.arange(seen.shape[1])
    cost_of_slopes = ((earlier + 1) * v - np.cumsum(v)) / np.maximum(divisor - earlier, 1)
    return float(new_variances @ (v + cost_of_slopes))
