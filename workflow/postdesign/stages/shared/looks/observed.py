"""The rules at each look as observed results, where a trial comes down to its arms' totals."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats, Mask
from postdesign.models.arms.family import ArmModel, ArmTotals
from postdesign.models.base.model import Truth
from postdesign.records import Boundary
from postdesign.stages.shared.looks.boundaries import IMPOSSIBLE, Ranges, in_words
from postdesign.stages.shared.looks.rules import Rules

_FIRST_POINTS, _POINTS = 2_049, 129  # to find the ranges, and then to narrow their edges
_FAR = 40  # standard errors from a bound of H1
_MOST_COUNTED = 500  # treated subjects, past which two arms' counts say less than their effect
_NOT_AS_PLANNED = IMPOSSIBLE.updated(words="no result reaches this, if the control is as planned")


def observed(rules: Rules, n: int, k: int, gamma: float) -> dict[str, Boundary]:
    assert isinstance(rules.model, ArmModel)
    counts = rules.model.outcomes_expected(rules.schedule.at(n)[k].arms)
    has_rate = "control" in counts and rules.model.traits.is_discrete  # which needs both outcomes
    if min(counts.values()) < 1 + has_rate:
        return {}
    results = _Results(rules.model, counts, rules.typical)
    span = results.span([bound for each in rules.models.values() for bound in each.h1.bounds])

    def stops(for_futility: bool, totals: Floats) -> Mask:
        wins, survives = (x >= logit(gamma) for x in rules.gate_for(n, k, results.data(totals)))
        return ~wins & ~survives if for_futility else wins

    found = {
        name: results.boundary(ranges)
        for name, for_futility in (("success_boundary", False), ("futility_boundary", True))
        if (ranges := _ranges(partial(stops, for_futility), *span, results.is_counted))
    }
    if k < rules.schedule.interim and not (rules.stated_thresholds[k] or rules.at(n)[k].ratio):
        return found
    # With one arm or normal posteriors, the control's result cannot open a way to success.
    has_other_ways = "control" in counts and (results.is_counted or rules.model.has_mixture)
    return {"success_boundary": _NOT_AS_PLANNED if has_other_ways else IMPOSSIBLE} | found


class _Results:
    """The treated arm's possible totals at one look, beside a control arm that is as planned."""

    def __init__(self, model: ArmModel, counts: dict[str, int], truth: Truth) -> None:
        self.model, self.counts, self.treated = model, counts, counts["treatment"]
        self.is_counted, self.control = model.traits.is_discrete, {}
        if n := counts.get("control"):
            total = n * truth["control"]
            self.control["control"] = np.rint(total).clip(1, n - 1) if self.is_counted else total
        self.level = {arm: total / counts[arm] for arm, total in self.control.items()}

    def data(self, totals: Floats) -> ArmTotals:
        every = {arm: np.repeat(total, len(totals)) for arm, total in self.control.items()}
        every["treatment"] = totals
        return {arm: (np.full(len(totals), n), every[arm]) for arm, n in self.counts.items()}

    def span(self, every: list[float]) -> tuple[float, float]:
        model, h1, n = self.model, self.model.h1, self.treated
        bounds = np.array([h1.natural(bound) for bound in every if math.isfinite(bound)])
        means = model.stand_in(h1.estimand, bounds, self.level)
        margin = _FAR * (max(map(model.outcome_sd, means)) * math.sqrt(n) + self.is_counted)
        low, high = n * means.min() - margin, n * means.max() + margin
        return (max(min(low, n - 1), 0), min(max(high, 1), n)) if self.is_counted else (low, high)

    def boundary(self, ranges: Ranges) -> Boundary:
        n, values = self.treated, [(self._estimand(a), self._estimand(b)) for a, b in ranges]
        whole = [(int(max(a, 0)), int(min(b, n))) for a, b in ranges] if self.is_counted else []
        if whole and (not self.control or n <= _MOST_COUNTED):
            words = f"{', or '.join(_count(*each, n) for each in whole)} of {n:,}"
            for (events,) in self.control.values():
                words += f" treated, if {events:,.0f} of {self.counts['control']:,} controls"
        else:
            words = in_words(values, "observed", self.model.h1)
            for (mean,) in self.level.values():
                words += f", at a control {f'rate of {mean:.4g}' if whole else f'mean of {mean:g}'}"
        return Boundary(words=words, scale="observed", ranges=values, counts=whole)

    def _estimand(self, total: float) -> float | None:
        if math.isinf(total):
            return None
        theta = self.model.theta(self.level | {"treatment": np.array([total / self.treated])})
        value = self.model.h1.natural(theta[0])
        if self.is_counted:
            return float(f"{value:.4g}") if math.isfinite(value) else None
        error = self.model.outcome_sd(0) / math.sqrt(self.treated)
        return round(value, 3 - math.floor(math.log10(error))) + 0.0  # as the search resolves it


def _ranges(holds: Callable[[Floats], Mask], low: float, high: float, is_counted: bool) -> Ranges:
    """Where something holds. A range that reaches an end of the search is open there."""

    def grid(low: float, high: float, count: int = _POINTS) -> Floats:
        points = np.linspace(low, high, count)
        return np.unique(np.rint(points)) if is_counted else points

    def edge(inside: float, outside: float) -> float:
        for _ in range(4 if is_counted else 2):
            if is_counted and abs(inside - outside) == 1:
                break
            points = grid(min(inside, outside), max(inside, outside))[
                :: 1 if inside < outside else -1
            ]
            last = int(np.clip(np.argmin(holds(points)), 1, len(points) - 1))
            inside, outside = points[last - 1], points[last]
        return float(inside)

    points = grid(low, high, _FIRST_POINTS)
    turns = np.flatnonzero(np.diff(holds(points), prepend=False, append=False)).reshape(-1, 2)
    return [
        (
            edge(points[first], points[first - 1]) if first else -math.inf,
            edge(points[stop - 1], points[stop]) if stop < len(points) else math.inf,
        )
        for first, stop in turns
    ]


def _count(low: int, high: int, size: int) -> str:
    if low == high:
        return f"{low:,}"
    if low == 0:
        return "any number" if high == size else f"{high:,} or fewer"
    return f"{low:,} or more" if high == size else f"{low:,} to {high:,}"
