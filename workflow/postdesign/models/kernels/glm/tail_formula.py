"""Tail probabilities of the effect from two fits: P(θ < δ | data) ≈ Φ(r*).

The formula is the Bayesian form of Barndorff-Nielsen's r*, whose error falls as n^(-3/2).
Every function returns NaN where the posterior is too far from normal to trust it.
"""

import math

from postdesign.arrays import Floats
from postdesign.models.kernels.compiler import helper
from postdesign.models.kernels.elementary import log_add, log_normal_cdf
from postdesign.models.kernels.glm.density import Posterior
from postdesign.models.kernels.glm.newton import MODE, Profile, profile_at

_NEAR_MODE = 0.1  # in standard deviations; closer than this, r* is 0/0
_MAX_SKEW = 0.08
_MAX_CORRECTION = 0.25
_STRAINED = 0.6  # a share of either limit, from which a like posterior may pass it
_WIDE = 0.2
_Z_975 = 1.959963984540054


@helper
def _normal_score(posterior: Posterior, mode: Profile, effect: float) -> float:
    if math.isinf(effect):
        return effect
    sd = 1 / math.sqrt(mode.curvature)
    z = (effect - mode.effect) / sd
    z_fitted = math.copysign(max(abs(z), _NEAR_MODE), z)
    held = profile_at(posterior, mode.effect + z_fitted * sd, MODE)
    r = math.copysign(math.sqrt(2 * (mode.height - held.height)), z_fitted)
    q = -held.slope * sd * math.exp(mode.log_width - held.log_width)
    skew, correction = (r / z_fitted - 1) / z_fitted, math.log(q / r) / r
    strain = max(abs(skew) / _MAX_SKEW, abs(correction) / _MAX_CORRECTION)
    # The correction also jumps as the mode passes a bound, by an amount that falls as 1/n.
    posterior.is_rough[0] |= not strain < _STRAINED or (abs(z) < 0.5 and sd > _WIDE)
    if abs(skew) < _MAX_SKEW and abs(correction) < _MAX_CORRECTION:
        return z * (1 + skew * z) + correction
    return math.nan


@helper
def logit(posterior: Posterior, mode: Profile, lower: float, upper: float) -> float:
    low, high = _normal_score(posterior, mode, lower), _normal_score(posterior, mode, upper)
    # A narrow interval is a small difference of two tails, each with its own error.
    if not high - low > 4 * _NEAR_MODE:
        return math.nan
    if low + high > 0:
        low, high = -high, -low
    below, up_to = log_normal_cdf(low), log_normal_cdf(high)
    inside = up_to + math.log1p(-math.exp(below - up_to))
    return inside - log_add(below, log_normal_cdf(-high))


@helper
def quantiles(posterior: Posterior, mode: Profile, out: Floats) -> bool:
    """The 2.5%, 50% and 97.5% points, from a parabola through three normal scores."""
    reach = _Z_975 / math.sqrt(mode.curvature)
    low = _normal_score(posterior, mode, mode.effect - reach)
    middle = _normal_score(posterior, mode, mode.effect)
    high = _normal_score(posterior, mode, mode.effect + reach)
    left, right = reach / (middle - low), reach / (high - middle)
    for j in range(3):
        z = (j - 1) * _Z_975
        out[j] = mode.effect + (z - middle) * (left + (right - left) * (z - low) / (high - low))
    return math.isfinite(out[1])
