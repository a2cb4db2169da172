"""The final design's type I error in nulls that the study does not list."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from postdesign.arrays import Row, Table, rows_to_table
from postdesign.method.confirm import rate_interval
from postdesign.models.base.abilities import Analytic
from postdesign.stages.shared.claims.alone import each_model
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.what_if.unlisted import in_braces, null_at, success_rate
from postdesign.study.scenarios import Scenario

_NEAR_BOUND = 0.02  # as a share of the alternative's distance from it
_CLEARLY_OVER = 1.5  # times α; with discrete data, any rule drifts by less than that
_SCREENING_ERRORS = 100  # false successes that a first look at a null should expect
_FEWEST, _CLOSER_LOOK = 2_000, 10


def other_nulls(problem: Problem, plan: Plan) -> tuple[Table, list[str]]:
    """Each null tried, and a warning for those that matter."""
    rows: list[Row] = [{"null": "", "replicates": 0, "type1": 0.0, "lower": 0.0, "upper": 0.0}]
    warnings = []
    for whose, alone, own in each_model(problem, plan):
        tried, found = _of_one_model(_with_fast_posterior(alone), own)
        rows += [row | {"null": f"{whose}{row['null']}"} for row in tried]
        warnings += [whose + warning for warning in found]
    return {name: values[1:] for name, values in rows_to_table(rows).items()}, warnings


def _of_one_model(problem: Problem, plan: Plan) -> tuple[list[Row], list[str]]:
    listed = plan.chosen.expected[:-1] or [
        _type1(problem, plan, null, 1)["type1"] for null in problem.nulls
    ]
    worst = problem.nulls[int(np.argmax(listed))]
    alpha, rows, warnings = problem.targets.alpha, [], []
    h1 = problem.model.h1
    bounds = list(filter(math.isfinite, h1.bounds))
    covered = [bound for bound in bounds if _has_null(problem, bound)]

    for bound in (bound for bound in bounds if bound not in covered):
        lacking = "has every arm" if problem.parts else "lies"
        place = f"No null {lacking} on the bound of H1 at {h1.natural(bound):g}, where the type I"
        if null := null_at(problem, worst, bound, {}):
            rows.append(found := _type1(problem, plan, null, _CLOSER_LOOK))
            warnings.append(f"{place} error is {_figure(found, alpha)}. {_mend(found)}")
        else:
            warnings.append(
                f"{place} error may be higher than reported. Add one to truth.h0 if it must hold "
                "there."
            )

    if null := _on_both_bounds(problem, worst):
        rows.append(found := _type1(problem, plan, null, _CLOSER_LOOK))
        warnings.append(
            "No null has half of the arms on each bound of H1, where the type I error is highest: "
            f"{_figure(found, alpha)}. {_mend(found)}"
        )

    # A fixed threshold that is already over α has a warning of its own.
    if alpha and max(listed) <= _CLEARLY_OVER * alpha:
        nulls = list(_other_controls(problem, worst, covered))
        screened = [_type1(problem, plan, null, 1) for null in nulls]
        rows += screened
        highest = max(screened, key=lambda row: row["type1"], default=None)
        if highest and highest["upper"] > _CLEARLY_OVER * alpha:
            # On fresh trials, since the highest of several noisy figures is too high.
            found = _type1(problem, plan, nulls[screened.index(highest)], _CLOSER_LOOK)
            rows.append(found)
            if found["lower"] > _CLEARLY_OVER * alpha:
                warnings.append(
                    "The type I error is held only in the nulls that the study lists. With another "
                    f"value for the control it is {_figure(found, alpha)}. {_mend(found)}"
                )
    return rows, warnings


def _with_fast_posterior(problem: Problem) -> Problem:
    """NUTS would take hours over this, and a built-in family's own posterior is close enough."""
    settings = problem.settings
    if settings.simulation.posterior != "mcmc" or settings.model.file:
        return problem
    simulation = settings.simulation.model_copy(update={"posterior": "auto"})
    return Problem(problem.study.changed(simulation=simulation))


def _has_null(problem: Problem, bound: float) -> bool:
    return any(_claims_on(problem, null, bound) == len(problem.claims) for null in problem.nulls)


def _claims_on(problem: Problem, null: Scenario, bound: float) -> int:
    typical = np.median(problem.spread_theta(problem.alternative.of(problem.lead)))
    gaps = (np.abs(problem.spread_theta(part) - bound).min() for part in null.parts or [null])
    return sum(int(gap <= _NEAR_BOUND * abs(typical - bound)) for gap in gaps)


def _on_both_bounds(problem: Problem, like: Scenario) -> Scenario | None:
    """Unless it is listed. The control's noise then helps some arms, whichever way it goes."""
    h1, count = problem.model.h1, len(problem.parts)
    if count < 2 or not all(map(math.isfinite, h1.bounds)):
        return None
    halves = [count // 2, count - count // 2]
    if any(sorted(_claims_on(problem, n, b) for b in h1.bounds) == halves for n in problem.nulls):
        return None
    lower, upper = (null_at(problem, like, bound, {}) for bound in h1.bounds)
    if not lower or not upper:
        return None
    parts = (*[lower] * halves[0], *[upper] * halves[1])
    arms = zip(problem.study.parts, parts, strict=True)
    by_arm = in_braces({json.dumps(a, ensure_ascii=False): p.own[h1.estimand] for a, p in arms})
    line = in_braces(lower.own | {h1.estimand: by_arm})
    return replace(lower, id=line, name=line, parts=parts, separate=frozenset([h1.estimand]))


def _other_controls(problem: Problem, like: Scenario, bounds: list[float]) -> Iterator[Scenario]:
    if not isinstance(problem.model, Analytic):
        return
    truths = [problem.typical_truth(part) for s in problem.driving for part in s.parts or [s]]
    for name, values in problem.model.control_values(truths).items():
        for value in dict.fromkeys(values.tolist()):
            yield from filter(None, (null_at(problem, like, b, {name: value}) for b in bounds))


def _type1(problem: Problem, plan: Plan, null: Scenario, effort: int) -> Row:
    enough = max(_FEWEST, math.ceil(_SCREENING_ERRORS / (problem.targets.alpha or 0.05)))
    wanted = min(effort * enough, max(plan.check_replicates, _FEWEST))
    rate, replicates = success_rate(problem, plan, null, f"other nulls {effort}", wanted)
    low, high = rate_interval(round(rate * replicates), replicates) if replicates else (rate, rate)
    return {"null": null.name, "replicates": replicates, "type1": rate, "lower": low, "upper": high}


def _figure(found: Row, alpha: float | None) -> str:
    text = f"{found['type1']:.3g}"
    if found["replicates"]:
        text += f" ({found['lower']:.3g} to {found['upper']:.3g})"
    return text + (f", above {alpha:g}" if alpha and found["lower"] > alpha else "")


def _mend(found: Row) -> str:
    return f"If α must hold there, add this null to truth.h0: {found['null']}"
