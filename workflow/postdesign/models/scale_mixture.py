"""Narrow Student t priors, as mixtures of normal ones.

Such a prior on the intercept borrows from earlier controls and lets go when the data disagree. The
posterior then has two modes, and Laplace's method sees one. Given its scale the prior is normal and
there is one mode, so the kernel runs on a grid of scales and the results are mixed.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import gammainc, log_expit, ndtr, ndtri

from postdesign.arrays import Floats, Table
from postdesign.models.base import QUANTILES
from postdesign.models.tails import log_sum, solve_quantiles

_NARROW = 1.0  # a few events outweigh any wider scale
_LARGEST_CONFLICT = 10.0  # between a prior's mean and the data


def narrow_priors(priors: Floats) -> list[int]:
    """Which coefficients to mix over, from their rows of df, mean and scale.

    By itself the effect's prior needs no mixing, since the kernel follows it along a grid.
    """
    is_narrow = np.isfinite(priors[:, 0]) & (priors[:, 2] < _NARROW)
    return [j for j in (0, -1) if is_narrow[0] and is_narrow[j]]


def components(priors: Floats, narrow: list[int]) -> Iterator[tuple[float, Floats]]:
    """Priors with the narrow ones made normal, each with the log of its weight and its constant."""
    grids = (zip(*_precisions(priors[j, 0], priors[j, 2]), strict=True) for j in narrow)
    for node in itertools.product(*grids):
        normal, log_weight = priors.copy(), 0.0
        for j, (precision, weight) in zip(narrow, node, strict=True):
            normal[j] = math.inf, priors[j, 1], priors[j, 2] / math.sqrt(precision)
            log_weight += math.log(weight) + 0.5 * math.log(precision)
        yield log_weight, normal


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


def mix(log_masses: Sequence[Floats], tables: Sequence[Table]) -> Table:
    """One posterior from each component's. A trial fails if any of its components did."""
    log_weights = np.column_stack(log_masses)
    log_weights -= log_sum(log_weights)[:, None]
    parts = {name: np.column_stack([table[name] for table in tables]) for name in tables[0]}
    inside, outside = (log_sum(log_weights + log_expit(sign * parts["logit"])) for sign in (1, -1))
    mixed = {"logit": inside - outside}
    if "estimate" not in parts:
        return mixed

    # Between its three quantiles, a component is close to a normal with two halves.
    weights, middle, z = np.exp(log_weights), parts["estimate"], ndtri(QUANTILES["upper"])
    left, right = (middle - parts["lower"]) / z, (parts["upper"] - middle) / z

    def cdf(x: Floats, rows: Floats) -> Floats:
        gap = x[:, None] - middle[rows]
        return (weights[rows] * ndtr(gap / np.where(gap < 0, left[rows], right[rows]))).sum(axis=1)

    centre, sd = (weights * middle).sum(axis=1), (weights * (left + right)).sum(axis=1) / 2
    return mixed | solve_quantiles(cdf, centre, sd)
