"""How precise the estimate at the last visit is, by formula, from the numbers seen at each visit.

The last outcome is a sum of independent parts, one for what is new at each visit. A part is
estimated from everyone who is seen at its visit (Lu, Luo and Chen 2008). So `parts`, their
variances, say how much a subject who leaves early is worth. `seen` has shape (arm, visit), the
control first.
"""

import numpy as np

from postdesign.arrays import Floats


def variances_of_means(parts: Floats, seen: Floats) -> Floats:
    """Return the large-sample variance of each arm's estimated mean at the last visit."""
    return (parts / seen).sum(axis=1)


def variance_of_effect(parts: Floats, seen: Floats, covariates: int) -> float:
    """Return the variance of the estimated effect, with the cost of estimating the slopes.

    That cost is of the second order (Tang 2017). With small correlations in a small trial, it can
    outweigh what the early visits add.
    """
    spare = np.maximum(seen.sum(axis=0) - covariates - 3, 1)
    by_visit = (1 / seen).sum(axis=0) * (1 + covariates / spare)
    earlier = np.arange(len(parts))
    excess = (earlier + 1) * by_visit - np.cumsum(by_visit)
    return float(parts @ (by_visit + excess / np.maximum(spare - earlier, 1)))
