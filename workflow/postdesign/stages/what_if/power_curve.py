"""The final design's power, and its expected size, against the true effect."""

import math
from functools import cache

import numpy as np

from postdesign.arrays import Table
from postdesign.errors import SimulationError
from postdesign.method.effect import Power, bracket, first_line
from postdesign.records import Curve, ScenarioRate
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import without_place
from postdesign.stages.what_if.effects import Effects
from postdesign.stages.what_if.unlisted import affordable, as_run_in

_PARTS = 14  # from the bound to where the power levels off
_BEFORE = 2  # more of them, outside H1
_LEVELLED = 0.99
_MOST_TRIALS, _SECONDS = 10_000, 0.15  # at each effect
_COLUMNS = ("effect", "power", "lower", "upper", "expected_total")


def power_curve(problem: Problem, plan: Plan) -> tuple[Table, Curve]:
    """Effects that no truth can have are left out. So are those that fail, which are named."""
    effects, failed = Effects(problem), {}
    replicates = min(affordable(problem, plan, _SECONDS), _MOST_TRIALS)

    @cache
    def at(step: float) -> ScenarioRate | None:
        if not (scenario := effects.scenario(step)):
            return None
        try:
            return as_run_in(problem, plan, scenario, "power curve", replicates)
        except SimulationError as error:
            failed[step] = without_place(error)
            return None

    steps = _steps(lambda step: found.rate if (found := at(step)) else None, effects.limit)
    rates = {step: found for step in steps if (found := at(step))}
    rows = sorted(
        (effects.effect(step), found.rate, *found.interval, found.expected_total or math.nan)
        for step, found in rates.items()
    )
    table = dict(zip(_COLUMNS, np.array(rows, float).reshape(-1, len(_COLUMNS)).T, strict=True))
    if not problem.schedule.interim:
        del table["expected_total"]
    missing = [step for step in steps if step in failed]
    return table, Curve(
        moved=effects.moved(),
        replicates=replicates if any(f.interval[0] < f.interval[1] for f in rates.values()) else 0,
        failed=[effects.effect(step) for step in missing],
        failure=failed[missing[0]] if missing else None,
    )


def _steps(power: Power, limit: float) -> list[float]:
    if math.isfinite(limit):
        return [limit * k / (_PARTS + _BEFORE) for k in range(-1, _PARTS + _BEFORE + 2)]
    short, enough = bracket(power, _LEVELLED, limit)
    target, on_bound = _LEVELLED, power(0) or 0
    if enough is None and (target := _LEVELLED * (power(short) or 0)) > on_bound + 0.1:
        short, enough = bracket(power, target, limit)
    end = min(short, 2) or 1
    if enough and on_bound < target:
        end = first_line(power, target, short, enough)[0] or enough
    # The alternative is one of the points, unless it is far from where the power changes.
    spacing = max(end, 1 if end > 0.5 else 0) / _PARTS
    spacing = 1 / round(1 / spacing) if 0.5 < end < _PARTS else spacing
    last = max(math.ceil(end / spacing), _PARTS)
    return [round(k * spacing, 12) for k in range(-_BEFORE, last + 1)]
