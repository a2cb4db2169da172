"""The predictive probability of success at the final analysis, for a normal estimate.

Each function gives a quantile of the predictive distribution of the final z = Φ⁻¹(P(H1 | data)):
the highest value that a trial has at least some chance to attain. Success has that chance if the
quantile reaches Φ⁻¹(γ), so one quantile serves for every threshold γ.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, log_softmax, logsumexp, ndtr, ndtri, ndtri_exp

from postdesign.arrays import Floats
from postdesign.numerics.posterior import Bounds
from postdesign.study.distributions import Distribution

_POINTS = 4_001  # in the grid of posterior means, for an H1 with two bounds
_HALVINGS = 50  # of the bisection at each point of that grid


def normal_predictive_quantile(
    z: Floats, share: float, chance: float, width: float = math.inf
) -> Floats:
    """Return the highest final z that each trial attains with a probability of at least `chance`.

    If H1 has one bound, the predictive probability of success is Φ((z − z_γ √t) / √(1 − t)), where
    t is `share` and z_γ = Φ⁻¹(γ). Setting this to `chance` and solving for z_γ gives the result. If
    H1 has two bounds, the result is computed on a grid and interpolated.

    Parameters
    ----------
    z
        Each trial's Φ⁻¹(P(H1 | data)) at the interim analysis.
    share
        The posterior's precision now, as a fraction of its precision at the final analysis.
    chance
        The predictive probability below which a trial is futile.
    width
        The distance between the bounds of H1, in standard deviations of the present posterior. It
        is infinite if H1 has one bound.
    """
    if share >= 1:
        return z
    if math.isinf(width):
        return (z - ndtri(chance) * math.sqrt(1 - share)) / math.sqrt(share)
    # With two bounds, P(H1) depends on the offset of the posterior's mean from the middle of H1.
    # In units of the present sd, the final mean is normal around the present one with an sd of
    # √(1 − t), and the final posterior has an sd of √t. For each present offset, bisect for the
    # distance from the middle within which the final mean falls with the given chance. The final z
    # at that distance is the quantile.
    half, sd_of_change = width / 2, math.sqrt(1 - share)
    offsets = np.linspace(half + 8, max(half - 30, 0), _POINTS)
    near, far = np.zeros(_POINTS), offsets + 10
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        is_short = (
            ndtr((middle - offsets) / sd_of_change) - ndtr((-middle - offsets) / sd_of_change)
            < chance
        )
        near, far = np.where(is_short, middle, near), np.where(is_short, far, middle)
    return np.interp(z, _z_inside(offsets, half, 1), _z_inside(far, half, math.sqrt(share)))


def mixture_predictive_quantile(
    z: Floats, prior: Distribution, bounds: Bounds, variances: tuple[float, float], chance: float
) -> Floats:
    """Return the same quantile under a mixture of normal priors, for an H1 with one bound.

    `variances` are those of the estimate of θ now and at the end, with no prior on θ. The estimate
    is taken to be normal, so z rises with it, and each z tells what it is.
    """
    if variances[1] >= variances[0]:
        return z
    # θ is measured from the bound, and into H1.
    side, bound = (1, bounds[0]) if math.isfinite(bounds[0]) else (-1, bounds[1])
    return np.interp(z, *_under_mixture(prior.moved(-side * bound, side), *variances, chance))


@lru_cache(maxsize=256)
def _under_mixture(
    prior: Distribution, now: float, final: float, chance: float
) -> tuple[Floats, Floats]:
    """Tabulate the present z = Φ⁻¹(P(θ > 0)), and the quantile of the final z that goes with it.

    The final estimate is a weighted mean of the present one and that of the data to come. Given the
    present one, it is a mixture of normals, whose quantile is found by bisection.
    """
    weights, means, sds = np.array([[w, *part.arguments] for w, part in prior.parts]).T[..., None]

    def posterior(estimates: Floats, variance: float) -> tuple[Floats, Floats, Floats]:
        """Return the log weight, the mean and the variance of each component of the posterior."""
        total = sds**2 + variance
        logs = np.log(weights) - (np.log(total) + (estimates - means) ** 2 / total) / 2
        centres = (means * variance + estimates * sds**2) / total
        return log_softmax(logs, axis=0), centres, sds**2 * variance / total

    def z_at(estimates: Floats, variance: float) -> Floats:
        logs, centres, spreads = posterior(estimates, variance)
        above, below = (
            logsumexp(logs + log_ndtr(sign * centres / np.sqrt(spreads)), axis=0)
            for sign in (1, -1)
        )
        return np.where(above < below, ndtri_exp(above), -ndtri_exp(below))

    estimates = math.sqrt(now) * 3 * np.sinh(np.linspace(-6, 6, _POINTS // 2))
    logs, centres, spreads = posterior(estimates, now)
    to_come = 1 - final / now
    final_means = (1 - to_come) * estimates + to_come * centres
    final_sds = np.sqrt(to_come**2 * spreads + to_come * final)
    by_component = final_means - ndtri(chance) * final_sds
    low, high = by_component.min(axis=0), by_component.max(axis=0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_likely = (np.exp(logs) * ndtr((final_means - middle) / final_sds)).sum(axis=0) >= chance
        low, high = np.where(is_likely, middle, low), np.where(is_likely, high, middle)
    return z_at(estimates, now), z_at(low, final)


def _z_inside(offsets: Floats, half: float, sd: float) -> Floats:
    """Return Φ⁻¹ of the probability that a normal with each mean in `offsets` lies within ±`half`.

    It works from the logs of the two tails, so it stays precise when the probability is near 1.
    """
    outside = np.logaddexp(log_ndtr((offsets - half) / sd), log_ndtr((-offsets - half) / sd))
    return -ndtri_exp(np.minimum(outside, -1e-300))
