"""Narrow Student t priors, written as mixtures of normal priors.

A narrow Student t prior on the intercept borrows from earlier controls, and lets go when the data
disagree with them. The posterior can then have two modes, of which Laplace's method sees only one.

A Student t is a normal whose precision is λ / scale², with λ ~ gamma(df/2, rate df/2). Given λ, the
prior is normal and the posterior has one mode. So the kernel runs on a grid of λ, and the results
are mixed in proportion to their prior weights times their marginal likelihoods.
"""

import math
from collections.abc import Iterator

import numpy as np

from postdesign.arrays import Floats
from postdesign.families.base.normal_priors import precisions_of_t

# A prior is narrow if its scale is under this. A few events outweigh a wider one.
_NARROW_SCALE = 1.0


def narrow_priors(priors: Floats) -> list[int]:
    """Return the indices of the coefficients to mix over: `[]`, `[0]` or `[0, -1]`.

    `priors` has a row of degrees of freedom, centre and scale for each coefficient, with the
    intercept first and the effect last. The effect's prior is mixed only if the intercept's is too.
    By itself it needs no mixing, since the kernel follows the effect along a grid.
    """
    is_narrow = np.isfinite(priors[:, 0]) & (priors[:, 2] < _NARROW_SCALE)
    return [j for j in (0, -1) if is_narrow[0] and is_narrow[j]]


def components(priors: Floats, narrow: list[int]) -> Iterator[tuple[Floats, Floats]]:
    """Yield the kernel's arguments `priors` and `scales`, once for each scale of the effect.

    In `priors`, the narrow ones have been made normal. `scales` has a row for each scale of the
    intercept's prior, the widest last: that scale, and the log weight of the pair of scales. The
    weight includes the normal priors' normalising factors √λ, which the kernel leaves out.
    """

    def scales_of(j: int) -> Floats:
        if j not in narrow:
            return np.array([[priors[j, 2], 0.0]])
        precisions, weights = precisions_of_t(priors[j, 0], priors[j, 2])
        log_weights = np.log(weights) + 0.5 * np.log(precisions)
        return np.column_stack([priors[j, 2] / np.sqrt(precisions), log_weights])

    for scale, log_weight in scales_of(-1):
        normal = priors.copy()
        normal[narrow, 0], normal[-1, 2] = math.inf, scale
        yield normal, scales_of(0) + np.array([0, log_weight])
