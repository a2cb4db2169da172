"""The intracluster correlation (ICC) of a binary outcome or a count, on the outcome's own scale.

The ICC is the correlation of two subjects' outcomes in one cluster, which is the share of an
outcome's variance that lies between the clusters' means. A study states it, and the model needs
the standard deviation of the random intercepts on the scale of the log odds or the log rate.

A *level* is the linear predictor in a cluster whose random intercept is 0. The mean over all
clusters is not the mean at that level, since the link is curved.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Floats

_NEWTON_STEPS = 50  # at most, to find a level; five or so are needed
_AT_ONCE = 4_096  # truths that are solved together, for the sake of memory


class Link(ABC):
    """The mean and the ICC that follow from a level and an sd, and the reverse.

    `largest_sd` is the largest that is sought. It lies far beyond any real trial's.
    """

    largest_sd: ClassVar[float]

    @abstractmethod
    def mean_and_icc(self, level: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """Return the mean outcome over all clusters, and the ICC."""

    @abstractmethod
    def level(self, mean: Floats, sd: Floats) -> Floats:
        """Return the level at which the mean outcome over all clusters is `mean`."""

    @abstractmethod
    def information(self, level: Floats, sd: Floats) -> Floats:
        """Return a subject's mean Fisher information about the linear predictor of its cluster."""

    def sd(self, icc: Floats, control: Floats, *, is_mean: bool) -> Floats:
        """Return the sd that gives each ICC, or `largest_sd` where even that falls short.

        `control` is the control arm's mean outcome if `is_mean`, and otherwise its level.
        """
        from scipy.optimize.elementwise import find_root

        def excess(sd: Floats, icc: Floats, control: Floats) -> Floats:
            level = self.level(control, sd) if is_mean else control
            # The root of a small ICC is proportional to the sd, which suits the solver.
            return np.sqrt(self.mean_and_icc(level, sd)[1]) - np.sqrt(icc)

        cases, which = np.unique([icc, control], axis=1, return_inverse=True)
        sds = []
        for iccs, controls in np.array_split(cases, 1 + cases.shape[1] // _AT_ONCE, axis=1):
            is_large = excess(np.full_like(iccs, 2), iccs, controls) < 0
            bracket = np.where(is_large, 2.0, 0), np.where(is_large, self.largest_sd, 2.0)
            found = find_root(excess, bracket, args=(iccs, controls), tolerances={"xrtol": 1e-10})
            sds.append(np.where(found.success, found.x, self.largest_sd * (iccs > 1e-20)))
        return np.concatenate(sds)[which.ravel()]


class Logit(Link):
    """The link of a binary outcome, whose mean over the clusters needs quadrature."""

    largest_sd = 12.0

    def mean_and_icc(self, level: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """Return the rate over all clusters, and the ICC."""
        rarer, variance = _moments_of_rate(-np.abs(level), sd)  # a rate near 1 would lose digits
        return np.where(level < 0, rarer, 1 - rarer), variance / (rarer * (1 - rarer))

    def level(self, mean: Floats, sd: Floats) -> Floats:
        """Return the log odds at which the rate over all clusters is `mean`."""
        target = logit(np.minimum(mean, 1 - mean))
        level = target * np.sqrt(1 + 0.346 * sd**2)  # exact if the logistic curve were a probit
        for _ in range(_NEWTON_STEPS):
            rate, variance = _moments_of_rate(level, sd)
            step = (logit(rate) - target) / (1 - variance / (rate * (1 - rate)))
            level = level - step
            if np.abs(step).max() < 1e-9:
                break
        return np.where(mean < 0.5, level, -level)

    def information(self, level: Floats, sd: Floats) -> Floats:
        """Return the mean of p (1 − p) over the clusters."""
        rate, variance = _moments_of_rate(-np.abs(level), sd)
        return rate * (1 - rate) - variance


def _moments_of_rate(level: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the clusters' rates, by the trapezoid rule."""
    z = np.linspace(-9, 9, 1 + 18 * max(2, int(np.ceil(1.3 * min(sd.max(), 100)))))
    weights = np.exp(-(z**2) / 2)
    weights /= weights.sum()
    rates = expit(np.maximum(level, -600)[..., None] + sd[..., None] * z)
    mean = rates @ weights
    return mean, (rates - mean[..., None]) ** 2 @ weights


class Log(Link):
    """The link of a Poisson count over this `exposure`, whose clusters' rates are lognormal."""

    largest_sd = 4.0

    def __init__(self, exposure: float) -> None:
        self.exposure = exposure

    def mean_and_icc(self, level: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """Return the rate in a unit of exposure over all clusters, and the ICC of the counts."""
        variance = np.minimum(sd**2, 300)
        rate = np.exp(np.minimum(level + variance / 2, 300))
        between = self.exposure * rate * np.expm1(variance)  # as a multiple of that within
        return rate, between / (1 + between)

    def level(self, mean: Floats, sd: Floats) -> Floats:
        """Return the log rate at which the rate over all clusters is `mean`."""
        return np.log(mean) - sd**2 / 2

    def information(self, level: Floats, sd: Floats) -> Floats:
        """Return a subject's mean count."""
        return self.exposure * self.mean_and_icc(level, sd)[0]
