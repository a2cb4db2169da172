"""The predictive probability of success, for a normal posterior.

It falls as γ rises, so a look's futility rule comes down to a trial's reach: the highest final z
that it has at least a given chance to attain.
"""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from postdesign.arrays import Floats

_POINTS = 4_001
_HALVINGS = 50


def normal_reach(z: Floats, share: float, chance: float, width: float = math.inf) -> Floats:
    """`share` is the posterior's precision over its final one; `width` is H1's, in posterior sds.

    With one bound, the chance of success is Φ((z − z_γ √t) / √(1 − t)).
    """
    if share >= 1:
        return z
    if math.isinf(width):
        return (z - ndtri(chance) * math.sqrt(1 - share)) / math.sqrt(share)
    # With two, P(H1) depends on how far the posterior's mean lies from the middle.
    half, drift = width / 2, math.sqrt(1 - share)
    offsets = np.linspace(half + 8, max(half - 30, 0), _POINTS)
    near, far = np.zeros(_POINTS), offsets + 10
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        is_short = ndtr((middle - offsets) / drift) - ndtr((-middle - offsets) / drift) < chance
        near, far = np.where(is_short, middle, near), np.where(is_short, far, middle)
    return np.interp(z, _z_inside(offsets, half, 1), _z_inside(far, half, math.sqrt(share)))


def _z_inside(offsets: Floats, half: float, sd: float) -> Floats:
    outside = np.logaddexp(log_ndtr((offsets - half) / sd), log_ndtr((-offsets - half) / sd))
    return -ndtri_exp(np.minimum(outside, -1e-300))
