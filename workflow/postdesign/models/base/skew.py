"""How far a t statistic strays when the outcomes are skewed, by the bootstrap.

A sample that misses the long tail has both a shifted mean and a small variance, so t strays much
further to one side than a normal deviate does. A small arm seldom shows that tail itself. So each
arm is resampled from the standardised residuals of both.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from postdesign.arrays import Floats
from postdesign.models.base.residuals import Residuals

_RESAMPLES = 5_000
_DEVIATES = np.linspace(0.25, 2.75, 11)  # further out, too few resamples lie beyond a quantile
_BINS_IN_EACH_HALF = 30


def skew_correction(fit: Residuals, rng: Generator) -> Callable[[float], float]:
    """Return the function that turns a t statistic into the normal deviate with the same tail.

    It only ever weakens the evidence: on the side of the short tail, t is left as it is.
    """
    if fit.compares_means is None:
        return float
    resampled = _resampled_t(fit, rng)
    # Of the ways of weighing the arms, the one with the longest tail counts.
    upper, lower = (
        np.quantile(side * resampled, ndtr(_DEVIATES), axis=1).max(axis=1) for side in (1, -1)
    )

    def as_z(t: float) -> float:
        quantiles = np.maximum(upper if t > 0 else lower, _DEVIATES)
        return t * float(np.interp(abs(t), quantiles, _DEVIATES / quantiles))

    return as_z


def _resampled_t(fit: Residuals, rng: Generator) -> Floats:
    """Return t statistics of no effect, in two rows.

    The arms have their own spreads in the first, and the same spread in the second, since an arm
    that missed the tail also understates its spread.
    """
    pearson = fit.scores / np.sqrt(fit.information)
    arms = [fit.arm == arm for arm in np.unique(fit.arm)]
    standardised = [
        (pearson[rows] - pearson[rows].mean()) / (pearson[rows].std() or 1) for rows in arms
    ]
    pool = np.concatenate(standardised)
    sizes = np.array([rows.sum() for rows in arms])
    means, variances = np.transpose(
        [_resampled_moments(pool, size, rng) for size in sizes], (1, 0, 2)
    )
    own_variances = np.array([((fit.weights * fit.scores)[rows] ** 2).sum() for rows in arms])
    signs = np.array([-1, 1][-len(arms) :])
    weights = signs * np.array([np.sqrt(own_variances * sizes), np.ones(len(arms))])
    errors = np.sqrt(weights**2 / sizes @ variances)
    return np.divide(
        weights @ means,
        errors,
        out=np.zeros_like(errors),
        where=errors > 1e-9 * errors.max(axis=1, keepdims=True),
    )


def _resampled_moments(pool: Floats, size: int, rng: Generator) -> tuple[Floats, Floats]:
    """Return the means and variances of resamples of this size.

    The values are drawn in bins, which hold one value each in the tails and many in the middle,
    so that the cost does not grow with the trial.
    """
    values = np.sort(pool)
    ranks = np.geomspace(1, len(values) / 2 + 1, _BINS_IN_EACH_HALF).astype(int)
    edges = np.unique([0, *ranks, *len(values) - ranks, len(values)])
    widths = np.diff(edges)
    counts = rng.multinomial(size, widths / len(values), _RESAMPLES)
    means, squares = (
        counts @ (np.add.reduceat(values**k, edges[:-1]) / widths) / size for k in (1, 2)
    )
    return means, np.maximum(squares - means**2, 0) * size / max(size - 1, 1)
