"""The rules at each analysis, restated as the observed results that stop the trial.

A committee can use "14 or more of 40 treated" more easily than a posterior probability. In the
families `means` and `proportions`, the sum of each arm's outcomes, its total, is a sufficient
statistic. So the control's total is fixed at the value that `h1` expects, and the rules are applied
to a grid of totals for the treated arm. `boundaries.py` serves the other families.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats, Mask
from postdesign.families.arms.family import ArmFamily
from postdesign.families.base.abilities import ArmTotals
from postdesign.families.base.family import Truth
from postdesign.records import Boundary
from postdesign.trial.conduct.boundaries import IMPOSSIBLE, Ranges, in_words
from postdesign.trial.conduct.rules import Rules

_BOUNDARIES = ("success_boundary", "futility_boundary", "stop_enrolling_boundary")
_FIRST_POINTS = 2_049  # in the grid of totals that finds the ranges
_EDGE_POINTS = 129  # in each finer grid, which narrows down an end of a range
_SEARCHED_ERRORS = 40  # standard errors by which the first grid extends past the outermost bounds
# With more treated subjects than this, the counts of two arms tell a reader less than the effect
# does, so the words give the effect.
_MAX_TREATED_FOR_COUNTS = 500
_NOT_AS_PLANNED = IMPOSSIBLE.updated(words="no result reaches this, if the control is as planned")


def observed(rules: Rules, n: int, k: int, gamma: float) -> dict[str, Boundary]:
    """Return the observed results that stop the trial at analysis k, counted from 0.

    The keys are the names of the boundaries in the record `Look`. A key is left
    out if no result stops the trial in that way. But if the analysis has a rule for success that no
    result meets, its boundary says so. The dict is empty if an arm expects too few outcomes.
    """
    assert isinstance(rules.model, ArmFamily)
    counts = rules.model.outcomes_expected(rules.schedule.at(n)[k].arms)
    # A binary control is given both an event and a non-event, so such a trial needs two outcomes.
    has_binary_control = "control" in counts and rules.model.traits.is_discrete
    if min(counts.values()) < 1 + has_binary_control:
        return {}
    results = _TreatedResults(rules.model, counts, rules.prediction.typical)
    span = results.span([bound for model in rules.models.values() for bound in model.h1.bounds])

    def stops(name: str, totals: Floats) -> Mask:
        scores = rules.scores_of_data(n, k, results.data(totals))
        wins, survives, closes = (each >= logit(gamma) for each in scores)
        return dict(zip(_BOUNDARIES, (wins, ~wins & ~survives, ~wins & closes), strict=True))[name]

    boundaries = {
        name: results.boundary(ranges)
        for name in _BOUNDARIES[: 3 if rules.at(n)[k].enough else 2]
        if (ranges := _ranges(partial(stops, name), *span, results.is_counted))
    }
    if k < rules.schedule.interim and not (rules.stated_thresholds[k] or rules.at(n)[k].ratio):
        return boundaries
    # If no treated result succeeds, another control result might still allow a success. That
    # cannot happen with one arm, or with normal posteriors.
    may_depend_on_control = "control" in counts and (results.is_counted or rules.model.has_mixture)
    return {
        "success_boundary": _NOT_AS_PLANNED if may_depend_on_control else IMPOSSIBLE
    } | boundaries


class _TreatedResults:
    """The treated arm's possible totals at one analysis, beside a control that is as planned.

    Attributes
    ----------
    counts
        The number of outcomes expected in each arm, by the arm's name.
    treated
        The number of outcomes expected in the treated arm.
    is_counted
        Whether the outcome is binary, so that a total is a whole number of events.
    control_total, control_mean
        The control's planned total and its mean outcome, each under the key "control". Both dicts
        are empty in a single-arm trial.
    """

    def __init__(self, model: ArmFamily, counts: dict[str, int], truth: Truth) -> None:
        self.model, self.counts, self.treated = model, counts, counts["treatment"]
        self.is_counted, self.control_total = model.traits.is_discrete, {}
        if n := counts.get("control"):
            total = n * truth["control"]
            self.control_total["control"] = (
                np.rint(total).clip(1, n - 1) if self.is_counted else total
            )
        self.control_mean = {arm: total / counts[arm] for arm, total in self.control_total.items()}

    def data(self, totals: Floats) -> ArmTotals:
        """Return a batch with one trial for each of these totals of the treated arm."""
        by_arm = {arm: np.repeat(total, len(totals)) for arm, total in self.control_total.items()}
        by_arm["treatment"] = totals
        return {arm: (np.full(len(totals), n), by_arm[arm]) for arm, n in self.counts.items()}

    def span(self, theta_bounds: list[float]) -> tuple[float, float]:
        """Return the lowest and the highest total of the treated arm that are worth trying.

        `theta_bounds` are the bounds of every hypothesis that the rules use, on the scale of θ. The
        span extends far past the totals at which the observed effect lies on one of them.
        """
        model, h1, n = self.model, self.model.h1, self.treated
        bounds = np.array([h1.natural(bound) for bound in theta_bounds if math.isfinite(bound)])
        means = model.effect_for(h1.estimand, bounds, self.control_mean)
        margin = _SEARCHED_ERRORS * (
            max(map(model.outcome_sd, means)) * math.sqrt(n) + self.is_counted
        )
        low, high = n * means.min() - margin, n * means.max() + margin
        return (max(min(low, n - 1), 0), min(max(high, 1), n)) if self.is_counted else (low, high)

    def boundary(self, ranges: Ranges) -> Boundary:
        """Return the record of a boundary, given its ranges of the treated arm's total.

        The words give numbers of events for a binary trial that is small or has one arm. Otherwise
        they give the observed estimand.
        """
        n, values = self.treated, [(self._estimate(a), self._estimate(b)) for a, b in ranges]
        event_ranges = (
            [(int(max(a, 0)), int(min(b, n))) for a, b in ranges] if self.is_counted else []
        )
        control = None
        if event_ranges and (not self.control_total or n <= _MAX_TREATED_FOR_COUNTS):
            words = f"{', or '.join(_count_in_words(*ends, n) for ends in event_ranges)} of {n:,}"
            for (events,) in self.control_total.values():
                words += f" treated, if {events:,.0f} of {self.counts['control']:,} controls"
        else:
            words = in_words(values, "observed", self.model.h1)
            for (mean,) in self.control_mean.values():
                level = f"rate of {mean:.4g}" if event_ranges else f"mean of {mean:g}"
                words += f", at a control {level}"
                control = float(f"{mean:.4g}" if event_ranges else f"{mean:g}")
        return Boundary(
            words=words, scale="observed", ranges=values, counts=event_ranges, control=control
        )

    def _estimate(self, total: float) -> float | None:
        """Return the observed effect at this total of the treated arm, rounded for a reader.

        It is on its natural scale. It is None at an unbounded end of a range, where the total is
        infinite, and where a count of events makes a ratio infinite or undefined.
        """
        if math.isinf(total):
            return None
        theta = self.model.theta(
            self.control_mean | {"treatment": np.array([total / self.treated])}
        )
        value = self.model.h1.natural(theta[0])
        if self.is_counted:
            return float(f"{value:.4g}") if math.isfinite(value) else None
        # The sd of a continuous outcome is the same at any mean, so it is taken at 0.
        error_of_mean = self.model.outcome_sd(0) / math.sqrt(self.treated)
        # The boundary was located to about four digits of that standard error, so no more are kept.
        # Adding 0.0 turns −0.0 into 0.0.
        return round(value, 3 - math.floor(math.log10(error_of_mean))) + 0.0


def _ranges(holds: Callable[[Floats], Mask], low: float, high: float, is_counted: bool) -> Ranges:
    """Return the ranges of totals between `low` and `high` in which a condition holds.

    A coarse grid finds the ranges, and finer grids then narrow down each end. A range includes its
    ends. If it extends to `low` or to `high`, it is taken to go on for ever, and that end is
    infinite. With `is_counted`, only whole numbers are tried.
    """

    def grid(low: float, high: float, count: int = _EDGE_POINTS) -> Floats:
        points = np.linspace(low, high, count)
        return np.unique(np.rint(points)) if is_counted else points

    def edge(inside: float, outside: float) -> float:
        """Return the last total at which the condition holds, going from inside to outside."""
        for _ in range(4 if is_counted else 2):
            if is_counted and abs(inside - outside) == 1:
                break
            points = grid(min(inside, outside), max(inside, outside))[
                :: 1 if inside < outside else -1
            ]
            first_outside = int(np.clip(np.argmin(holds(points)), 1, len(points) - 1))
            inside, outside = points[first_outside - 1], points[first_outside]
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


def _count_in_words(low: int, high: int, size: int) -> str:
    """Describe a range of events among `size` subjects, as in "14 or more"."""
    if low == high:
        return f"{low:,}"
    if low == 0:
        return "any number" if high == size else f"{high:,} or fewer"
    return f"{low:,} or more" if high == size else f"{low:,} to {high:,}"
