"""Tools to find the smallest effect that has the target power, where n and γ are given.

By normal theory, Φ⁻¹(power) is a straight line in the true effect, much as the logit of a posterior
probability is in n. So rough estimates of the power first bracket the answer (`bracket` and
`first_line`). Longer simulations at an effect to each side then give the line's slope
(`slope_between`), and simulations close to the answer give its level (`Line`).

An effect is measured as a "step" along the way from the null to the alternative: step 0 is on the
bound of H1, step 1 is the study's alternative, and step 2 is twice as far from the bound.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.special import logit, ndtri

from postdesign.arrays import Floats
from postdesign.numerics.probits import probit_variance

# The power at a step, or None if no values of the parameters give that effect.
Power = Callable[[float], float | None]

_MAX_ITERATIONS = 40  # doublings or halvings, in each search
_PARTS_ACROSS = 32  # an H1 with two bounds is scanned in this many equal parts
# The power has levelled off if it has risen by more than the first of these since the bound of H1,
# but by less than the second over the last two doublings of the effect.
_MIN_RISE, _FLAT_RISE = 0.1, 0.02
_LINEAR_SPAN = 1.0  # in Φ⁻¹(power): over so short a span, a line is a good first guess
# In Φ⁻¹(power). This close to the target, neither the curve's bend nor the error of the slope
# matters.
_NEAR_TARGET = 0.05


def bracket(power: Power, target: float, limit: float) -> tuple[float, float | None]:
    """Return two steps that enclose the target power: one that lacks it, and one that has it.

    The effect is doubled until it has the power. If it becomes impossible, as a rate above 1 is,
    the search bisects back toward the last possible effect. The second step is None if the power
    levels off, or the possible effects end, before the target is reached.

    `limit` is the step of the other bound of H1, or infinite if there is none. The power falls
    again toward such a bound, so doubling could jump over its peak, and an even grid is scanned
    instead.
    """
    if math.isfinite(limit):
        return _bracket_across(power, target, limit)
    short, step, impossible, powers = 0.0, 1.0, math.inf, [power(0) or 0]
    for _ in range(_MAX_ITERATIONS):
        if (at_step := power(step)) is None:
            impossible = step
        elif at_step >= target:
            return short, step
        else:
            short, powers = step, [*powers, at_step]
        has_levelled = (
            len(powers) > 3 and powers[0] + _MIN_RISE < powers[-1] < powers[-3] + _FLAT_RISE
        )
        if short > (1 - 1e-3) * impossible or (has_levelled and math.isinf(impossible)):
            break
        step = 2 * step if math.isinf(impossible) else (short + impossible) / 2
    return short, None


def steps_across(limit: float) -> list[float]:
    """Return the evenly spaced steps to try strictly between the bounds of H1, 0 and `limit`."""
    return np.linspace(0, limit, _PARTS_ACROSS + 1).tolist()[1:-1]


def _bracket_across(power: Power, target: float, limit: float) -> tuple[float, float | None]:
    """Return the first neighbours on the grid that enclose the target, or else (`limit`, None)."""
    pairs = pairwise([0.0, *steps_across(limit)])
    return next(((a, b) for a, b in pairs if (power(b) or 0) >= target), (limit, None))


def first_line(power: Power, target: float, short: float, enough: float) -> tuple[float, float]:
    """Return a first guess at the step that has the target power, and the slope of Φ⁻¹(power).

    The step `short` lacks the power and the step `enough` has it. This bracket is halved until
    Φ⁻¹(power) differs by less than 1 across it, and a line is drawn through its ends. `power` is
    called more than once at a step, so it should be cached.
    """

    def probit(step: float) -> float:
        # An impossible effect has no power, and the clip keeps a power of 0 or 1 finite.
        return float(np.clip(ndtri(power(step) or 0), -6, 6))

    for _ in range(_MAX_ITERATIONS):
        if probit(enough) - probit(short) < _LINEAR_SPAN:
            break
        middle = (short + enough) / 2
        short, enough = (short, middle) if (power(middle) or 0) >= target else (middle, enough)
    slope = max(probit(enough) - probit(short), 1e-3) / (enough - short)  # never 0
    return min(short + max(ndtri(target) - probit(short), 0) / slope, enough), slope


@dataclass(frozen=True)
class TrialsAtEffect:
    """The trials simulated at one effect.

    Attributes
    ----------
    step
        The effect, where 0 is the bound of H1 and 1 is the study's alternative.
    scores
        For each trial, the logit of the highest γ at which it succeeds, in increasing order.
    """

    step: float
    scores: Floats

    def probit(self, gamma: Floats | float) -> Floats:
        """Return Φ⁻¹ of the power at each γ. Half a success and half a failure keep it finite."""
        failures = np.searchsorted(self.scores, logit(gamma))
        return ndtri(1 - (failures + 0.5) / (len(self.scores) + 1))

    def variance(self, gamma: float) -> float:
        """Return the simulation variance of `probit` at this γ."""
        return float(probit_variance(self.probit(gamma), len(self.scores)))


@dataclass(frozen=True)
class Line:
    """Φ⁻¹(power) as a line in the effect, close to where it reaches the target.

    The slope is estimated beforehand, from an effect to each side. The level comes only from the
    points whose power is near the target, so that the curve's bend does not bias it.

    Attributes
    ----------
    slope, slope_error
        The rise of Φ⁻¹(power) for each unit of step, and its standard error.
    points
        The trials simulated to find the level, in the order in which they were added.
    gamma
        The design's threshold, as a probability.
    target
        The power that is wanted.
    """

    slope: float
    slope_error: float
    points: Sequence[TrialsAtEffect]
    gamma: float
    target: float

    def with_point(self, point: TrialsAtEffect) -> "Line":
        """Return the line with the trials at one more effect added to its points."""
        return replace(self, points=(*self.points, point))

    @property
    def near(self) -> Sequence[TrialsAtEffect]:
        """The points that set the level: those near the target, or the latest if none is near."""
        return [p for p in self.points if self.is_near(p)] or self.points[-1:]

    def is_near(self, point: TrialsAtEffect) -> bool:
        """Return whether a point's power is close to the target, or within 3 standard errors."""
        allowed = max(_NEAR_TARGET, 3 * math.sqrt(point.variance(self.gamma)))
        return bool(abs(point.probit(self.gamma) - ndtri(self.target)) <= allowed)

    @property
    def error(self) -> float:
        """The standard error of the line's level, on the scale of Φ⁻¹(power)."""
        return sum(1 / point.variance(self.gamma) for point in self.near) ** -0.5

    def _centre(self, gamma: Floats | float) -> tuple[float, Floats]:
        """Return the mean step and mean Φ⁻¹(power) of the near points, weighted by their trials."""
        weights = [len(point.scores) for point in self.near]
        step = np.average([point.step for point in self.near], weights=weights)
        return float(step), np.average([p.probit(gamma) for p in self.near], 0, weights)

    def root(self, margin: float = 0) -> float:
        """Return the step at which the line is `margin` standard errors above the target."""
        step, level = self._centre(self.gamma)
        return float(step + (ndtri(self.target) + margin * self.error - level) / self.slope)

    def resampled_roots(self, gammas: Floats, rng: Generator) -> Floats:
        """Return the step that has the target power, for each bootstrap resample of γ.

        Each resample also draws the line's level from a normal distribution and its slope from a
        lognormal one. So the results vary with the errors of both γ and the line.
        """
        step, levels = self._centre(gammas)
        levels = levels + self.error * rng.standard_normal(len(gammas))
        slopes = self.slope * np.exp(rng.normal(0, self.slope_error / self.slope, len(gammas)))
        return step + (ndtri(self.target) - levels) / slopes


def slope_between(low: TrialsAtEffect, high: TrialsAtEffect, gamma: float) -> tuple[float, float]:
    """Return the slope of Φ⁻¹(power) in the step between two effects, and its standard error.

    The slope is never taken to be less than its standard error, so it is always positive.
    """
    error = math.sqrt(low.variance(gamma) + high.variance(gamma)) / (high.step - low.step)
    return max(float(high.probit(gamma) - low.probit(gamma)) / (high.step - low.step), error), error
