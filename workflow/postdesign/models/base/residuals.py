"""How a real trial's subjects lie about a fitted model, in one form for every family.

The coefficients are fitted by maximum likelihood, since a prior at odds with the data is no sign
that the outcomes have another spread or shape than the model gives them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from postdesign.arrays import Floats, Integers, Table, concatenate, length
from postdesign.study.distributions import Distribution

_SMALLEST_TAIL = 1e-300
_LOG_RANGE = 12.0  # searched to either side of a first guess at a σ, a dispersion or a shape


@dataclass(frozen=True)
class Residuals:
    """A fit to the subjects of one comparison. Each array has a value for each, controls first."""

    x: Floats  # the regressors, with the one that multiplies θ last
    arm: Integers  # 0 for a control and 1 for a treated subject
    estimate: float  # of θ
    scores: Floats  # the slope of the subject's log likelihood in its linear predictor
    information: Floats  # the variance that the model gives that score
    normal_scores: Floats  # quantile residuals, which are standard normal if the model holds
    # θ compares the arms' mean outcomes by their difference or their ratio; or neither, as for
    # odds and hazards, whose outcomes cannot be skewed in ways of their own.
    compares_means: Literal["difference", "ratio"] | None = None

    @cached_property
    def _solved(self) -> Floats:
        """Each subject's regressors, times the inverse of the information matrix."""
        return self.x @ np.linalg.pinv(self.x.T * self.information @ self.x, hermitian=True)

    @property
    def weights(self) -> Floats:
        """How far a unit of each subject's score moves the estimate of θ."""
        return self._solved[:, -1]

    @cached_property
    def leverages(self) -> Floats:
        """The share of each subject's own outcome in its fitted value."""
        return np.minimum(self.information * (self._solved * self.x).sum(axis=1), 1 - 1e-9)


def arm_of_rows(arms: list[Table]) -> Integers:
    """Return each subject's arm, counted from 0, in the order of the tables."""
    return np.repeat(range(len(arms)), list(map(length, arms)))


def regressors(arms: list[Table], covariates: list[str]) -> Floats:
    """Return a row for each subject, whose last value multiplies θ.

    With two arms θ is the effect of the second, and with one it is the intercept. Covariates are
    rescaled in ways that change neither θ nor any fitted value.
    """
    table, arm = concatenate(arms), arm_of_rows(arms)
    values, ones = [table[name] for name in covariates], np.ones(len(arm))
    if arm.min() == arm.max():
        return np.column_stack([*(each / (np.abs(each).max() or 1) for each in values), ones])
    return np.column_stack([ones, *((v - v.mean()) / (v.std() or 1) for v in values), arm])


def unweighted_leverages(x: Floats) -> Floats:
    """Return the diagonal of the hat matrix of these regressors."""
    return (x * np.linalg.pinv(x).T).sum(axis=1)


def normal_scores_of(below: Floats, above: Floats) -> Floats:
    """Return the standard normal quantiles that have these tails, precisely in both."""
    tail = ndtri(np.minimum(below, above).clip(_SMALLEST_TAIL, 0.5))
    return np.where(below < above, tail, -tail)


def posterior_mode(
    log_likelihood: Callable[[float], float], prior: Distribution | None, guess: float
) -> float:
    """Return the most probable value of a positive parameter, on the log scale.

    With no prior, it is the value of highest likelihood.
    """
    from scipy.optimize import minimize_scalar  # slow to load, and no design needs it

    if prior and prior.is_constant:
        return prior.arguments[0]

    def depth(log_value: float) -> float:
        value = math.exp(log_value)
        log_prior = prior.log_density(np.array([value]))[0] + log_value if prior else 0
        return -float(np.nan_to_num(log_likelihood(value) + log_prior, nan=-1e300, neginf=-1e300))

    low, high = np.maximum(prior.support if prior else (0, math.inf), _SMALLEST_TAIL)
    centre = math.log(np.clip(guess, low, high))
    grid = (centre + np.linspace(-_LOG_RANGE, _LOG_RANGE, 13)).clip(np.log(low), np.log(high))
    best = min(grid, key=depth)
    ends = np.clip([best - 2, best + 2], np.log(low), np.log(high))
    return math.exp(minimize_scalar(depth, bounds=ends, options={"xatol": 1e-4}).x)
