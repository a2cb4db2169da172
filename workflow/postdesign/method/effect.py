"""The smallest effect that has a power, where n and γ are given.

By normal theory Φ⁻¹(power) is a line in the effect, as a logit is in n. Effects are counted in
steps: 0 is on the bound of H1, and 1 is the alternative.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.special import logit, ndtri

from postdesign.arrays import Floats
from postdesign.method.extensions.measurement import probit_variance

Power = Callable[[float], float | None]  # None where no truth has that effect

_MOST_STEPS = 40
_ACROSS = 32  # parts of an H1 with two bounds
_RISEN, _FLAT = 0.1, 0.02  # in power
_STRAIGHT = 1.0  # on the normal scale: over so little, the line is a good first guess
_NEAR = 0.05  # and within this of the target, neither its bend nor its slope's error matters


def bracket(power: Power, target: float, limit: float) -> tuple[float, float | None]:
    """The first step found to have the power, after the last before it that lacks it.

    `limit` is the other bound of H1, toward which the power falls again.
    """
    if math.isfinite(limit):
        return _across(power, target, limit)
    short, step, impossible, seen = 0.0, 1.0, math.inf, [power(0) or 0]
    for _ in range(_MOST_STEPS):
        if (found := power(step)) is None:
            impossible = step
        elif found >= target:
            return short, step
        else:
            short, seen = step, [*seen, found]
        has_levelled = len(seen) > 3 and seen[0] + _RISEN < seen[-1] < seen[-3] + _FLAT
        if short > (1 - 1e-3) * impossible or (has_levelled and math.isinf(impossible)):
            break
        step = 2 * step if math.isinf(impossible) else (short + impossible) / 2
    return short, None


def steps_across(limit: float) -> list[float]:
    """Those that are tried between two bounds."""
    return np.linspace(0, limit, _ACROSS + 1).tolist()[1:-1]


def _across(power: Power, target: float, limit: float) -> tuple[float, float | None]:
    pairs = pairwise([0.0, *steps_across(limit)])
    return next(((a, b) for a, b in pairs if (power(b) or 0) >= target), (limit, None))


def first_line(power: Power, target: float, short: float, enough: float) -> tuple[float, float]:
    """Where a line within this bracket reaches the target, and its slope."""

    def probit(step: float) -> float:
        return float(np.clip(ndtri(power(step) or 0), -6, 6))

    for _ in range(_MOST_STEPS):
        if probit(enough) - probit(short) < _STRAIGHT:
            break
        middle = (short + enough) / 2
        short, enough = (short, middle) if (power(middle) or 0) >= target else (middle, enough)
    slope = max(probit(enough) - probit(short), 1e-3) / (enough - short)
    return min(short + max(ndtri(target) - probit(short), 0) / slope, enough), slope


@dataclass(frozen=True)
class Point:
    """The scores of trials at one step, in order."""

    step: float
    scores: Floats

    def probit(self, gamma: Floats | float) -> Floats:
        failures = np.searchsorted(self.scores, logit(gamma))
        return ndtri(1 - (failures + 0.5) / (len(self.scores) + 1))

    def variance(self, gamma: float) -> float:
        return float(probit_variance(self.probit(gamma), len(self.scores)))


@dataclass(frozen=True)
class Line:
    """Its slope is that of two flanks. Its level is that of the points near the target."""

    slope: float
    slope_error: float
    points: Sequence[Point]
    gamma: float
    target: float

    def with_point(self, point: Point) -> "Line":
        return replace(self, points=(*self.points, point))

    @property
    def near(self) -> Sequence[Point]:
        """Or the last alone, while none is."""
        return [p for p in self.points if self.is_near(p)] or self.points[-1:]

    def is_near(self, point: Point) -> bool:
        allowed = max(_NEAR, 3 * math.sqrt(point.variance(self.gamma)))
        return bool(abs(point.probit(self.gamma) - ndtri(self.target)) <= allowed)

    @property
    def error(self) -> float:
        """Of its level."""
        return sum(1 / point.variance(self.gamma) for point in self.near) ** -0.5

    def _centre(self, gamma: Floats | float) -> tuple[float, Floats]:
        weights = [len(point.scores) for point in self.near]
        step = np.average([point.step for point in self.near], weights=weights)
        return float(step), np.average([p.probit(gamma) for p in self.near], 0, weights)

    def root(self, margin: float = 0) -> float:
        """With so many standard errors to spare."""
        step, level = self._centre(self.gamma)
        return float(step + (ndtri(self.target) + margin * self.error - level) / self.slope)

    def resampled_roots(self, gammas: Floats, rng: Generator) -> Floats:
        """For each resample of the threshold, with the line's own errors."""
        step, levels = self._centre(gammas)
        levels = levels + self.error * rng.standard_normal(len(gammas))
        slopes = self.slope * np.exp(rng.normal(0, self.slope_error / self.slope, len(gammas)))
        return step + (ndtri(self.target) - levels) / slopes


def slope_between(low: Point, high: Point, gamma: float) -> tuple[float, float]:
    """And its standard error. It is never taken to be less than that."""
    error = math.sqrt(low.variance(gamma) + high.variance(gamma)) / (high.step - low.step)
    return max(float(high.probit(gamma) - low.probit(gamma)) / (high.step - low.step), error), error
