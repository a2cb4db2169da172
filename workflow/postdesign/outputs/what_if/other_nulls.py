"""The chosen design's type I error in nulls that the study does not list.

γ holds α only in the listed nulls, and it is easy to leave out one that matters. So the design is
also tried on each bound of H1 that has no null, with the arms split between the two bounds of H1,
with only two arms tied for the best, and at other true values of the control. A warning gives the
line to add to `truth.h0`.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from postdesign.arrays import Row, Table, rows_to_table
from postdesign.numerics.binomial import rate_interval
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.each_model import each_model
from postdesign.outputs.what_if.unlisted import (
    chance_of_success,
    in_braces,
    null_at,
    other_controls,
    with_changes,
    with_fast_posterior,
)
from postdesign.records import Summary
from postdesign.search.plan import Plan
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario
from postdesign.trial.layout.adaptive.best_arm import BestArm
from postdesign.trial.problem import Problem

# A null counts as on a bound if it comes within this share of the distance from there to `h1`.
_NEAR_BOUND = 0.02
# Only a type I error above this multiple of α earns a warning. With discrete data, the error of
# any rule varies with the control's value, but by less than this.
_TOLERATED_EXCESS = 1.5
_SCREENING_FALSE_SUCCESSES = 100  # a null is screened with enough trials to expect this many at α
_MIN_REPLICATES = 2_000  # trials in any one null
_FULL_EFFORT = 10  # an error that a warning quotes rests on up to this multiple of those trials


def compute(design: ChosenDesign) -> OutputResult:
    """Return the type I error in each null that was tried, with the warnings as its record."""
    return OutputResult(*other_nulls(design.problem, design.plan))


def add_to_summary(summary: Summary, record: Any) -> Summary:
    """Return the summary with the warnings about nulls that the study does not list."""
    return summary.updated(warnings=[*summary.warnings, *record])


def other_nulls(problem: Problem, plan: Plan) -> tuple[Table, list[str]]:
    """Return a table of the type I error in each null that was tried, and any warnings."""
    # This first row is dropped again. It gives the columns their types even if no null is tried.
    rows: list[Row] = [{"null": "", "replicates": 0, "type1": 0.0, "lower": 0.0, "upper": 0.0}]
    warnings = []
    for labels, endpoint_problem, endpoint_plan in each_model(problem, plan):
        prefix = labels.on_endpoint
        tried, model_warnings = _try_nulls(with_fast_posterior(endpoint_problem), endpoint_plan)
        rows += [row | {"null": f"{prefix}{row['null']}"} for row in tried]
        warnings += [prefix + warning for warning in model_warnings]
    return {name: values[1:] for name, values in rows_to_table(rows).items()}, warnings


def _try_nulls(problem: Problem, plan: Plan) -> tuple[list[Row], list[str]]:
    """Return a row for each null tried for one endpoint, and the warnings about those nulls.

    Each new null is a variation of the listed null that has the highest type I error.
    """
    listed_errors = plan.chosen.expected[:-1] or [
        _type1(problem, plan, null, 1)["type1"] for null in problem.nulls
    ]
    worst = problem.nulls[int(np.argmax(listed_errors))]
    alpha, rows, warnings = problem.settings.targets.alpha, [], []
    h1 = problem.model.h1
    bounds = list(filter(math.isfinite, h1.bounds))
    covered = [bound for bound in bounds if _has_null_on(problem, bound)]

    for bound in (bound for bound in bounds if bound not in covered):
        verb = problem.layout.verb_for_null_on_bound
        opening = f"No null {verb} on the bound of H1 at {h1.natural(bound):g}, where the type I"
        if null := null_at(problem.layout.reference, worst, bound, {}):
            rows.append(result := _type1(problem, plan, null, _FULL_EFFORT))
            warnings.append(
                f"{opening} error is {_error_in_words(result, alpha)}. {_advice(result)}"
            )
        else:
            warnings.append(
                f"{opening} error may be higher than reported. Add one to truth.h0 if it must hold "
                "there."
            )

    if null := _null_on_both_bounds(problem, worst):
        rows.append(result := _type1(problem, plan, null, _FULL_EFFORT))
        warnings.append(
            "No null has half of the arms on each bound of H1, where the type I error is highest: "
            f"{_error_in_words(result, alpha)}. {_advice(result)}"
        )

    if null := _null_with_two_tied(problem, worst):
        rows.append(result := _type1(problem, plan, null, _FULL_EFFORT))
        if result["lower"] > (alpha or max(listed_errors)):
            warnings.append(
                "No scenario has just two arms tied for the best. A winner is then likelier, and "
                f"its chance is {_error_in_words(result, alpha)}. To report that chance, add this "
                f"to truth.others, or to hold it to α, to truth.h0: {result['null']}"
            )

    # A fixed threshold that is already over α has a warning of its own.
    if alpha and max(listed_errors) <= _TOLERATED_EXCESS * alpha:
        nulls = list(_nulls_at_other_controls(problem, worst, covered))
        screened = [_type1(problem, plan, null, 1) for null in nulls]
        rows += screened
        highest = max(screened, key=lambda row: row["type1"], default=None)
        if highest and highest["upper"] > _TOLERATED_EXCESS * alpha:
            # Use fresh trials, since the highest of several noisy estimates is biased upward.
            result = _type1(problem, plan, nulls[screened.index(highest)], _FULL_EFFORT)
            rows.append(result)
            if result["lower"] > _TOLERATED_EXCESS * alpha:
                warnings.append(
                    "The type I error is held only in the nulls that the study lists. With the "
                    "effect on a bound of H1 and another value for the control, "
                    f"it is {_error_in_words(result, alpha)}. "
                    f"{_advice(result)}"
                )
    return rows, warnings


def _has_null_on(problem: Problem, bound: float) -> bool:
    """Return whether the study lists a null that has every claim on this bound of H1."""
    return any(
        _count_claims_on(problem, null, bound) == len(problem.claims) for null in problem.nulls
    )


def _count_claims_on(problem: Problem, null: Scenario, bound: float) -> int:
    """Return the number of claims whose θ in a null lies on this bound of H1, or nearly so."""
    typical = np.median(problem.layout.lead.spread_theta(problem.alternative))
    gaps = (np.abs(claim.spread_theta(null) - bound).min() for claim in problem.claims)
    return sum(int(gap <= _NEAR_BOUND * abs(typical - bound)) for gap in gaps)


def _null_on_both_bounds(problem: Problem, template: Scenario) -> Scenario | None:
    """Return a null that has half of the treated arms on each bound of H1.

    The type I error is highest there, since the control's sampling error helps some arms whichever
    way it goes. The result is None if the study lists such a null already, or if there can be none.
    """
    h1, count = problem.model.h1, len(problem.claims)
    if count < 2 or not all(map(math.isfinite, h1.bounds)):
        return None
    halves = [count // 2, count - count // 2]
    if any(
        sorted(_count_claims_on(problem, n, b) for b in h1.bounds) == halves for n in problem.nulls
    ):
        return None
    lower, upper = (null_at(problem.layout.reference, template, bound, {}) for bound in h1.bounds)
    if not lower or not upper:
        return None
    return _by_arm(problem, [lower] * halves[0] + [upper] * halves[1], h1.estimand)


def _null_with_two_tied(problem: Problem, template: Scenario) -> Scenario | None:
    """Return a null in which the control and one treated arm are the best, and the rest are worse.

    The result is None unless the trial seeks the best of three or more arms, and no scenario of the
    study has some but not all of them tied for the best.
    """
    layout = problem.layout
    if not isinstance(layout, BestArm) or (count := len(layout.arms)) < 3:
        return None
    if any(1 < len(layout.best_in(each)) < count for each in layout.scenarios):
        return None
    control = float(layout.reference.typical_truth(template)["control"][0])
    tied, worse = (
        with_changes(
            layout.reference,
            template,
            {"control": Distribution.constant(control), "treatment": Distribution.constant(value)},
        )
        for value in (control, layout.clearly_worse_than(control))
    )
    return tied and worse and _by_arm(problem, [tied, *[worse] * (count - 2), tied], "treatment")


def _by_arm(problem: Problem, parts: list[Scenario], parameter: str) -> Scenario:
    """Join the claims' scenarios, which differ in one parameter, under the name that states it."""
    arms = zip(problem.layout.compared, parts, strict=False)
    values = {json.dumps(c.labels.name, ensure_ascii=False): p.own[parameter] for c, p in arms}
    as_written = in_braces(parts[0].own | {parameter: in_braces(values)})
    return replace(
        parts[0],
        id=as_written,
        name=as_written,
        parts=tuple(parts),
        separate=frozenset([parameter]),
    )


def _nulls_at_other_controls(
    problem: Problem, template: Scenario, bounds: list[float]
) -> Iterator[Scenario]:
    """Yield a null on each of these bounds, at each control value that the family suggests."""
    for name, value in other_controls(problem):
        nulls = (null_at(problem.layout.reference, template, b, {name: value}) for b in bounds)
        yield from filter(None, nulls)


def _type1(problem: Problem, plan: Plan, null: Scenario, effort: int) -> Row:
    """Return a row with the type I error in a null, and its 95% interval.

    `effort` is 1 for screening. A higher effort multiplies the number of trials, up to the size of
    the confirmation, and uses different random numbers. An exact error has 0 replicates.
    """
    for_screening = max(
        _MIN_REPLICATES, math.ceil(_SCREENING_FALSE_SUCCESSES / (problem.targets.alpha or 0.05))
    )
    wanted = min(effort * for_screening, max(plan.check_replicates, _MIN_REPLICATES))
    rate, replicates = chance_of_success(problem, plan, null, f"other nulls {effort}", wanted)
    low, high = rate_interval(round(rate * replicates), replicates) if replicates else (rate, rate)
    return {"null": null.name, "replicates": replicates, "type1": rate, "lower": low, "upper": high}


def _error_in_words(result: Row, alpha: float | None) -> str:
    """Return a type I error as a warning quotes it, such as "0.08 (0.07 to 0.09), above 0.05"."""
    text = f"{result['type1']:.3g}"
    if result["replicates"]:
        text += f" ({result['lower']:.3g} to {result['upper']:.3g})"
    return text + (f", above {alpha:g}" if alpha and result["lower"] > alpha else "")


def _advice(result: Row) -> str:
    """Return the sentence that tells the user how to add this null to the study."""
    return f"If α must hold there, add this null to truth.h0: {result['null']}"
