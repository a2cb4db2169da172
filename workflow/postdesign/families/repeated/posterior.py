"""The posterior of the effect, as the slightly skewed Student t that has its first four moments.

With no dropout the true posterior is a Student t, and this is then exact. A prior on the effect
multiplies the posterior that a flat prior would give.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import poch, stdtrit

from postdesign.arrays import Floats, Table
from postdesign.families.repeated.moments import Moments
from postdesign.numerics.posterior import QUANTILES, Bounds
from postdesign.numerics.tails import interval_logit, normal_mixture, t_tails

# The components of a prior, each as a log weight with its normal's constant, a mean and a
# precision.
Normals = Sequence[tuple[float, float, float]]
_MOST_DF = 1e9
_MOST_SKEW = 0.5  # at 1, the distribution would lose a tail
_MOST_NODES = 250  # of a mixture over the variance; they cover a conflict of 400 standard errors


class SkewedT:
    """The distribution of u + skew × √(1 + u²), moved and scaled to have some given moments.

    u is a Student t over the root of its degrees of freedom. To first order in the skew this is the
    noncentral t, and unlike that it has tails in closed form.
    """

    def __init__(self, moments: Moments) -> None:
        self.mean, self.sd = moments.mean, np.sqrt(moments.variance)
        excess_kurtosis = moments.fourth / moments.variance**2 - 3
        self.df = df = 4 + 6 / np.maximum(excess_kurtosis, 6 / _MOST_DF)
        self._mean_root = poch(df / 2, 0.5) / poch((df - 1) / 2, 0.5)  # that of √(1 + u²)
        # To first order, the third moment is 3 × skew × the covariance of u² with that root.
        skew = moments.third / self.sd**3 * (df - 3) / (3 * self._mean_root * np.sqrt(df - 2))
        self.skew = np.clip(skew, -_MOST_SKEW, _MOST_SKEW)

    def posterior(self, bounds: Bounds, *, quantiles: bool) -> Table:
        """Return the logit of P(H1), and the quantiles on request, under a flat prior."""
        df, skew = self.df, self.skew
        variance_of_root = (df - 1) / (df - 2) - self._mean_root**2
        scale = self.sd / np.sqrt(1 / (df - 2) + skew**2 * variance_of_root)
        origin = self.mean - scale * skew * self._mean_root

        def tails(bound: float) -> tuple[Floats, Floats]:
            x = (bound - origin) / scale
            u = (x - skew * np.sqrt(1 - skew**2 + x**2)) / (1 - skew**2)
            return t_tails(u * np.sqrt(df), df)

        table = {"logit": interval_logit(tails, *bounds)}
        for name, level in QUANTILES.items() if quantiles else ():
            u = stdtrit(df, level) / np.sqrt(df)
            table[name] = origin + scale * (u + skew * np.sqrt(1 + u**2))
        return table

    def as_normals(self, tail_points: Sequence[float]) -> tuple[Floats, Floats, Floats]:
        """Return the noncentral t as normals: log weights, means and sds, by trial and node.

        It is (Z + δ) / χ, and the nodes are evenly spaced in log χ². They reach far enough for the
        tail at each of `tail_points` to be right.
        """
        df, mean, sd = (values[:, None] for values in (self.df, self.mean, self.sd))
        mean_reciprocal = 1 / (math.sqrt(2) * poch((df - 1) / 2, 0.5))  # that of χ
        delta = (self.skew * self._mean_root)[:, None] / mean_reciprocal
        scale = sd / np.sqrt((1 + delta**2) / (df - 2) - (delta * mean_reciprocal) ** 2)
        step, farthest = (
            np.sqrt(2 / df),
            np.abs(np.array(tail_points) - mean).max(1, keepdims=True) / sd,
        )
        highest = np.log1p(6 * step + 6 * step**2)
        span = highest + np.log1p(farthest**2 / (df - 2)) + 6 * step + 6 * step**2
        nodes = min(int(np.nan_to_num(span / step).max()) + 2, _MOST_NODES)
        logs = highest - step * np.arange(nodes)  # of χ² / df
        reciprocals = np.exp(-logs / 2) / np.sqrt(df)
        means = mean + scale * delta * (reciprocals - mean_reciprocal)
        return df / 2 * (logs - np.expm1(logs)), means, scale * reciprocals


def under_prior(
    flat: tuple[Floats, Floats, Floats], prior: Normals, bounds: Bounds, *, quantiles: bool
) -> Table:
    """Return the logit of P(H1), and the quantiles on request, under a prior on the effect.

    `flat` is the posterior under a flat prior, as the log weights, means and sds of some normals.
    An empty `prior` is flat too.
    """
    log_weights, means, sds = flat
    parts = []
    for log_weight, centre, precision in prior or [(0, 0, 0)]:
        shrinkage = 1 / (1 + precision * sds**2)
        evidence = (np.log(shrinkage) - precision * shrinkage * (means - centre) ** 2) / 2
        shrunk = centre + shrinkage * (means - centre), sds * np.sqrt(shrinkage)
        parts.append([log_weights + log_weight + evidence, *shrunk])
    log_weights, means, sds = np.concatenate(parts, axis=2)
    return normal_mixture(log_weights, means, sds, bounds, quantiles=quantiles)
