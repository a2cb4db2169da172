"""The search for the smallest n that meets the criteria (Algorithm 2, lines 7, 12 and 13)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from scipy.special import expit

from postdesign.method.criteria import TIE_TOLERANCE, Criteria, order_statistic
from postdesign.method.lines import Lines
from postdesign.method.roots import first_non_negative
from postdesign.method.sizes import Sizes

# A scenario's deciding order statistic as a function of the effective size.
Curve = Callable[[float], float]

FIRST_STEP = 1.06  # nearly every resample's n is within this factor of the design's
_REACH = 100  # lines say nothing about sizes this many times the one they were drawn from
_TOLERANCE = 0.004  # fractional sizes are given to a hundredth


@dataclass(frozen=True)
class Solution:
    n: int
    fractional_n: float
    threshold: float  # the logit of γ at n
    fractional_threshold: float

    @property
    def fractional_gamma(self) -> float:
        return float(expit(self.fractional_threshold))


def deciding_curve(lines: Lines, rank: int) -> Curve:
    return lambda size: order_statistic(lines.at(size), rank)


def solve(
    nulls: Sequence[Lines], alternative: Lines, criteria: Criteria, sizes: Sizes
) -> Solution | None:
    m = len(alternative.levels)
    calibrated = nulls if criteria.gamma is None else []
    null_curves = [deciding_curve(lines, criteria.null_rank(m)) for lines in calibrated]
    power_curve = deciding_curve(alternative, criteria.power_rank(m))
    return solve_curves(null_curves, power_curve, criteria, sizes, alternative.size)


def solve_curves(
    nulls: Sequence[Curve], alternative: Curve, criteria: Criteria, sizes: Sizes, near: float
) -> Solution | None:
    """Where ξ1 rises above ξ0, or None if it does not within reach of `near`."""

    @cache
    def threshold(size: float) -> float:
        return criteria.threshold(curve(size) for curve in nulls)

    @cache
    def margin(size: float) -> float:
        # A calibrated γ lies strictly above ξ0, so a tie between ξ0 and ξ1 is not enough.
        return alternative(size) - threshold(size) - (TIE_TOLERANCE if nulls else 0)

    lowest = sizes.effective(sizes.smallest)
    crossing = _crossing(margin, near, lowest, min(sizes.largest, _REACH * near))
    if crossing is None:
        return None
    n = sizes.reaching(crossing - _TOLERANCE)
    if sizes.effective(n) < crossing and margin(sizes.effective(n)) < 0:
        n += 1
    crossing = min(crossing, sizes.effective(n))
    return Solution(
        n, math.ceil(crossing * 100) / 100, threshold(sizes.effective(n)), threshold(crossing)
    )


def _crossing(margin: Curve, near: float, lowest: float, highest: float) -> float | None:
    """Bracket outward from `near`: far from the data, lines can cross again by chance."""
    is_enough = margin(near) >= 0
    here, step = near, FIRST_STEP
    while True:
        there = max(here / step, lowest) if is_enough else min(here * step, highest)
        if there == here:
            return lowest if is_enough else None
        if (margin(there) >= 0) != is_enough:
            return first_non_negative(margin, min(here, there), max(here, there), _TOLERANCE)
        here, step = there, min(step**2, 2)
