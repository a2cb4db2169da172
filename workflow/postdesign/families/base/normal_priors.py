"""A coefficient's prior, written as a mixture of normal priors.

A Student t is a normal whose precision is λ / scale², with λ ~ gamma(df/2, rate df/2). A grid of λ
turns it into a finite mixture.
"""

import math

import numpy as np
from scipy.special import gammainc

from postdesign.arrays import Floats
from postdesign.study.distributions import Distribution

# The grid covers data up to this far from a prior's centre, in log odds, log rates or outcomes'
# sds.
_LARGEST_CONFLICT = 10.0
_WIDEST_SCALE = 0.3  # in the outcomes' sds; so a wider prior's grid still covers some 30 scales


def as_normals(prior: Distribution, sigma: float | None) -> list[tuple[float, float, float]]:
    """Return the log weight, the mean and the precision of each normal component of a prior.

    The weight includes the normal's own constant. `sigma` is the sd that is expected of a
    continuous outcome, or None if the coefficient is a logarithm.
    """
    normals: list[tuple[float, float, float]] = []
    for weight, part in prior.parts:
        df, mean, scale = part.as_student_t
        factors, shares = np.ones(1), np.ones(1)
        if math.isfinite(df):
            relative_scale = min(scale / sigma, _WIDEST_SCALE) if sigma else scale
            factors, shares = precisions_of_t(df, relative_scale, coarseness=1.4)
        log_weights = np.log(weight * shares * np.sqrt(factors) / scale)
        normals += [(w, mean, f / scale**2) for w, f in zip(log_weights, factors, strict=True)]
    return normals


def precisions_of_t(df: float, scale: float, coarseness: float = 1) -> tuple[Floats, Floats]:
    """Return a descending grid of λ and its prior weights, by the trapezoid rule in log λ.

    The lowest node also takes all the prior probability that lies below it. `coarseness` multiplies
    the step.
    """
    sd = math.sqrt(2 / (df + 1))  # roughly the sd of log λ, given the coefficient
    highest = math.log1p(1 / df) + math.log1p(5 * sd + sd**2)
    lowest = math.log((df + 1) / (df + (_LARGEST_CONFLICT / scale) ** 2)) - 4 * sd
    step = max(coarseness * min(sd, 1.0), (highest - lowest) / 60)
    logs = np.arange(highest, lowest, -step)
    half = df / 2
    weights = step * np.exp(half * (logs - np.exp(logs) + math.log(half)) - math.lgamma(half))
    weights[-1] = gammainc(half, half * math.exp(logs[-1] + step / 2))
    is_kept = weights > 0
    return np.exp(logs[is_kept]), weights[is_kept]
