"""Narrow Student t priors, as mixtures of normal ones.

Such a prior on the intercept borrows from earlier controls and lets go when the data disagree. The
posterior then has two modes, and Laplace's method sees one. Given its scale the prior is normal and
there is one mode, so the kernel runs on a grid of scales and the results are mixed.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammainc, log_expit, ndtr, ndtri

from postdesign.arrays import Floats, Table
from postdesign.models.base.model import QUANTILES
from postdesign.models.base.tails import log_sum

_NARROW = 1.0  # a few events outweigh any wider scale
_HALVINGS = 16
_LARGEST_CONFLICT = 10.0  # between a prior's mean and the data


def narrow_priors(priors: Floats) -> list[int]:
    """Which coefficients to mix over, from their rows of df, mean and scale.

    By itself the effect's prior needs no mixing, since the kernel follows it along a grid.
    """
    is_narrow = np.isfinite(priors[:, 0]) & (priors[:, 2] < _NARROW)
    return [j for j in (0, -1) if is_narrow[0] and is_narrow[j]]


def components(priors: Floats, narrow: list[int]) -> Iterator[tuple[Floats, Floats]]:
    """Priors with the narrow ones made normal: one for each scale of the effect's.

    With each come the scales of the intercept's, and the log of each pair's weight and constant.
    """

    def scales_of(j: int) -> Floats:
        if j not in narrow:
            return np.array([[priors[j, 2], 0.0]])
        precisions, weights = _precisions(priors[j, 0], priors[j, 2])
        log_weights = np.log(weights) + 0.5 * np.log(precisions)
        return np.column_stack([priors[j, 2] / np.sqrt(precisions), log_weights])

    for scale, log_weight in scales_of(-1):
        normal = priors.copy()
        normal[narrow, 0], normal[-1, 2] = math.inf, scale
        yield normal, scales_of(0) + np.array([0, log_weight])


def _precisions(df: float, scale: float) -> tuple[Floats, Floats]:
    """The trapezoid rule in log λ, where λ ~ gamma(df/2, df/2) multiplies the prior's precision."""
    sd = math.sqrt(2 / (df + 1))  # of log λ, given the coefficient
    highest = math.log1p(1 / df) + math.log1p(5 * sd + sd**2)
    lowest = math.log((df + 1) / (df + (_LARGEST_CONFLICT / scale) ** 2)) - 4 * sd
    step = max(min(sd, 1.0), (highest - lowest) / 60)
    logs = np.arange(highest, lowest, -step)
    half = df / 2
    weights = step * np.exp(half * (logs - np.exp(logs) + math.log(half)) - math.lgamma(half))
    weights[-1] = gammainc(half, half * math.exp(logs[-1] + step / 2))
    is_kept = weights > 0
    return np.exp(logs[is_kept]), weights[is_kept]


def mix(log_masses: Floats, parts: Table) -> Table:
    """One posterior from arrays by trial and component. A trial fails if any component did."""
    log_weights = log_masses - log_sum(log_masses)[:, None]
    inside, outside = (log_sum(log_weights + log_expit(sign * parts["logit"])) for sign in (1, -1))
    mixed = {"logit": inside - outside}
    if "estimate" not in parts:
        return mixed

    # Between its three quantiles, a component is close to a normal with two halves.
    weights, middle, z = np.exp(log_weights), parts["estimate"], ndtri(QUANTILES["upper"])
    left, right = (middle - parts["lower"]) / z, (parts["upper"] - middle) / z
    levels = np.array(list(QUANTILES.values()))[:, None]
    points = np.array([parts[name] for name in QUANTILES])
    low, high = points.min(axis=2), points.max(axis=2)  # a mixture's lies among its components'
    for _ in range(_HALVINGS):
        guess = (low + high) / 2
        gap = guess[..., None] - middle
        is_low = (weights * ndtr(gap / np.where(gap < 0, left, right))).sum(axis=2) < levels
        low, high = np.where(is_low, guess, low), np.where(is_low, high, guess)
    return mixed | dict(zip(QUANTILES, (low + high) / 2, strict=True))
