"""The chosen design's type I error over a range of true values of the control.

γ holds α only in the nulls that the study lists, and a reviewer will ask what happens if the
control turns out otherwise. `other_nulls` screens the same values with fewer trials, only to warn
of a clear excess. This output is precise enough to be read as a table.
"""

import math
from typing import Any

import numpy as np

from postdesign.errors import SimulationError
from postdesign.numerics.binomial import rate_interval
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.each_model import each_model
from postdesign.outputs.plain_terms import typical_values, words_for
from postdesign.outputs.what_if.unlisted import (
    affordable_replicates,
    chance_of_success,
    null_at,
    other_controls,
    with_fast_posterior,
)
from postdesign.records import ControlRange, ControlRate
from postdesign.search.plan import Plan
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_SECONDS_PER_VALUE = 0.5  # roughly; a slow posterior gets fewer trials, to keep near this time


def compute(design: ChosenDesign) -> OutputResult:
    """Return the type I errors as one table, and as a record by the name of each endpoint."""
    ranges = {
        labels.endpoint: control_range(problem, plan)
        for labels, problem, plan in each_model(design.problem, design.plan)
    }
    rows = [(name, row) for name, each in ranges.items() for row in each.rows]
    lower, upper = (
        np.array([row.interval or (None, None) for _, row in rows], float).reshape(-1, 2).T
    )
    table = {
        "endpoint": np.array([name for name, _ in rows], str),
        "control": np.array([row.control for _, row in rows], float),
        "type1": np.array([row.type1 for _, row in rows], float),
        "lower": lower.copy(),
        "upper": upper.copy(),
    }
    return OutputResult(table, {name: each.to_dict() for name, each in ranges.items()})


def control_range(stated: Problem, plan: Plan) -> ControlRange:
    """Return one model's type I error at each value of the control that its family suggests.

    Every treated arm is on a bound of H1, and the other parameters are those of the listed null
    with the highest error. If H1 has two bounds, the higher of their two errors is given.
    """
    if stated.settings.targets.fdr:  # no endpoint's own type I error is held
        return ControlRange(rows=[], replicates=0)
    problem = with_fast_posterior(stated)
    claim, errors = problem.layout.reference, plan.chosen.expected[:-1] or [0]
    template = problem.nulls[int(np.argmax(errors))]
    bounds = list(filter(math.isfinite, problem.model.h1.bounds))
    wanted, rows, counts = affordable_replicates(problem, plan, _SECONDS_PER_VALUE), [], [0]
    for name, value in other_controls(problem):
        nulls = (null_at(claim, template.of(0), bound, {name: value}) for bound in bounds)
        if not (possible := [null for null in nulls if null]):
            continue
        control = words_for(claim).quantity(name, typical_values(claim, template)).natural(value)
        figures, count = _highest_type1(problem, plan, possible, wanted)
        rows.append(ControlRate(control=float(control), **figures))
        counts.append(count)
    return ControlRange(
        rows=sorted(rows, key=lambda row: row.control),
        replicates=max(counts),
        is_by_fast_posterior=problem is not stated,
    )


def _highest_type1(
    problem: Problem, plan: Plan, nulls: list[Scenario], replicates: int
) -> tuple[dict[str, Any], int]:
    """Return the highest error in some nulls, with its interval and its number of trials.

    There is no figure if too many posteriors fail, which the table then shows.
    """
    try:
        rate, count = max(
            chance_of_success(problem, plan, s, "control range", replicates) for s in nulls
        )
    except SimulationError:
        return {}, 0
    interval = rate_interval(round(rate * count), count) if count else (rate, rate)
    return {"type1": rate, "interval": interval}, count
