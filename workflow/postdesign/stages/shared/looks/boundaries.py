"""The rules at each look, on the scale of the data."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import logit, ndtri

from postdesign.arrays import Floats, Mask, Table
from postdesign.models.arms.family import ArmModel
from postdesign.models.base.hypothesis import Hypothesis
from postdesign.probits import z_of
from postdesign.records import Boundary, Look
from postdesign.stages.shared.looks.columns import FUTILITY
from postdesign.stages.shared.looks.rules import Rules

Ranges = list[tuple[float, float]]

_POINTS = 129
_FAR = 40  # standard errors from a bound of H1
_MOST_COUNTED = 500  # treated subjects, past which two arms' counts say less than their effect
_NEAREST = 0.1  # the share of the trials through which an estimate's line goes
_FEWEST = 20


def observed(rules: Rules, n: int, k: int, gamma: float) -> dict[str, Boundary]:
    """Where a trial comes down to its arms' totals. A control arm is taken to be as planned."""
    model = rules.model
    assert isinstance(model, ArmModel)
    counts, is_counted = (
        model.outcomes_expected(rules.schedule.at(n)[k].arms),
        model.traits.is_discrete,
    )
    treated, control = counts["treatment"], {}
    if "control" in counts and min(counts.values()) >= 1 + is_counted:
        total = counts["control"] * rules.typical["control"]
        control = {
            "control": np.rint(total).clip(1, counts["control"] - 1) if is_counted else total
        }
    elif "control" in counts or not treated:
        return {}
    level = {arm: total / counts[arm] for arm, total in control.items()}

    def stops(for_futility: int, totals: Floats) -> Mask:
        every = {arm: np.repeat(total, len(totals)) for arm, total in control.items()}
        every["treatment"] = totals
        data = {arm: (np.full(len(totals), counts[arm]), every[arm]) for arm in model.arm_names}
        wins, survives = (each >= logit(gamma) for each in rules.gate_for(n, k, data))
        return ~wins & ~survives if for_futility else wins

    def estimand(total: float) -> float | None:
        if math.isinf(total):
            return None
        value = model.h1.natural(model.theta(level | {"treatment": np.array([total / treated])})[0])
        if not is_counted:  # to a thousandth of a standard error, which the search resolves
            return (
                round(value, 3 - math.floor(math.log10(model.outcome_sd(0) / treated**0.5))) + 0.0
            )
        return float(f"{value:.4g}") if math.isfinite(value) else None

    bounds = [model.h1.natural(bound) for bound in model.h1.bounds if math.isfinite(bound)]
    means = model.stand_in(model.h1.estimand, np.array(bounds), level)
    margin = _FAR * (max(map(model.outcome_sd, means)) * math.sqrt(treated) + is_counted)
    low, high = treated * means.min() - margin, treated * means.max() + margin
    ends = (max(low, 0), min(high, treated)) if is_counted else (low, high)
    found = {}
    for side, name in enumerate(("success_boundary", "futility_boundary")):
        if not (ranges := _ranges(partial(stops, side), *ends, is_counted)):
            continue
        values = [(estimand(low), estimand(high)) for low, high in ranges]
        whole = [(int(max(a, 0)), int(min(b, treated))) for a, b in ranges] if is_counted else []
        words = _in_words(values, f"an observed {_name(model.h1)}")
        if is_counted and (not control or treated <= _MOST_COUNTED):
            words = f"{', or '.join(_count(*each, treated) for each in whole)} of {treated:,}"
            if control:
                words += (
                    f" treated, if {control['control'][0]:,.0f} of {counts['control']:,} controls"
                )
        elif control:
            mean = level["control"][0]
            words += ", at a control " + (
                f"rate of {mean:.4g}" if is_counted else f"mean of {mean:g}"
            )
        found[name] = Boundary(words=words, scale="observed", ranges=values, counts=whole)
    return found


def _ranges(holds: Callable[[Floats], Mask], low: float, high: float, is_counted: bool) -> Ranges:
    """Where something holds. A range that reaches an end of the search is open there."""

    def grid(low: float, high: float) -> Floats:
        points = np.linspace(low, high, _POINTS)
        return np.unique(np.rint(points)) if is_counted else points

    def edge(inside: float, outside: float) -> float:
        for _ in range(4 if is_counted else 2):
            if is_counted and abs(inside - outside) == 1:
                break
            points = grid(*sorted((inside, outside)))[:: 1 if inside < outside else -1]
            last = int(np.clip(np.argmin(holds(points)), 1, len(points) - 1))
            inside, outside = points[last - 1], points[last]
        return float(inside)

    points = grid(low, high)
    turns = np.flatnonzero(np.diff(holds(points), prepend=False, append=False)).reshape(-1, 2)
    return [
        (
            edge(points[first], points[first - 1]) if first else -math.inf,
            edge(points[stop - 1], points[stop]) if stop < len(points) else math.inf,
        )
        for first, stop in turns
    ]


def estimated(
    h1: Hypothesis, for_futility: Hypothesis, look: Look, seen: Table
) -> dict[str, Boundary]:
    """Elsewhere: the posterior median of simulated trials whose probability lies on a threshold."""
    z = seen["z"] if "z" in seen else z_of(seen["logit"])
    own = z_of(seen[FUTILITY + "logit"]) if FUTILITY + "logit" in seen else z
    own = seen.get(FUTILITY + "z", own)
    success = _inside(h1, z, seen["estimate"], look.gamma)
    going = [
        _inside(for_futility, own, seen["estimate"], look.posterior),
        _inside(h1, z, seen["estimate"], look.predictive_as_posterior),
    ]
    ranges = {"success_boundary": [success] if success and success[0] < success[1] else []}
    if known := [each for each in going if each]:
        low, high = max(each[0] for each in known), min(each[1] for each in known)
        if success and success[0] < success[1]:  # which is judged first
            low, high = min(low, success[0]), max(high, success[1])
        sides = [(-math.inf, low), (high, math.inf)] if low < high else [(-math.inf, math.inf)]
        ranges["futility_boundary"] = [(a, b) for a, b in sides if a < b]

    def natural(theta: float) -> float | None:
        return float(f"{h1.natural(theta):.3g}") if math.isfinite(theta) else None

    def boundary(spans: Ranges) -> Boundary:
        values = [(natural(low), natural(high)) for low, high in spans]
        words = _in_words(values, f"an estimated {_name(h1)}", "about ")
        return Boundary(words=words, scale="estimate", ranges=values)

    return {name: boundary(spans) for name, spans in ranges.items() if spans}


def _inside(
    h1: Hypothesis, z: Floats, estimates: Floats, probability: float | None
) -> tuple[float, float] | None:
    """The estimates at which the probability of a hypothesis is at least this."""
    depths = np.minimum(estimates - h1.lower, h1.upper - estimates)
    is_known = np.isfinite(z + depths)
    if probability is None or not 0 < probability < 1 or is_known.sum() < _FEWEST:
        return None
    gaps, depths = z[is_known] - ndtri(probability), depths[is_known]
    nearest = np.argsort(np.abs(gaps))[: max(_FEWEST, int(_NEAREST * len(gaps)))]
    if np.ptp(gaps[nearest]) < 0.1:  # ties, which give no slope
        nearest = np.argsort(np.abs(gaps))[: len(gaps) // 2]
    line = np.linalg.lstsq(np.vander(gaps[nearest], 2), depths[nearest], rcond=None)[0]
    return h1.lower + line[1], h1.upper - line[1]


def _name(h1: Hypothesis) -> str:
    return h1.estimand.replace("_", " ")


def _count(low: int, high: int, size: int) -> str:
    if low == high:
        return f"{low:,}"
    if low == 0:
        return "any number" if high == size else f"{high:,} or fewer"
    return f"{low:,} or more" if high == size else f"{low:,} to {high:,}"


def _in_words(ranges: list[tuple[float | None, float | None]], what: str, about: str = "") -> str:
    def span(low: float | None, high: float | None) -> str:
        if low is None:
            return "any size" if high is None else f"{about}{high:.12g} or less"
        return f"{about}{low:.12g} " + ("or more" if high is None else f"to {high:.12g}")

    return f"{what} of {', or '.join(span(*each) for each in ranges)}"
