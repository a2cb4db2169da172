"""The design's type I error and power as the true control drifts from its history."""

import math
from dataclasses import replace

import numpy as np

from postdesign.arrays import Floats, Table
from postdesign.models.arms.family import ArmModel
from postdesign.models.base.truth import rounded_levels, rounded_rates
from postdesign.models.history.mixture import Mixture
from postdesign.records import Drift
from postdesign.stages.shared.claims.alone import each_model
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.statements import by_parameter
from postdesign.stages.what_if.unlisted import (
    in_braces,
    null_at,
    success_rate,
    with_effect_held,
)
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario

_POINTS = 25
_ERRORS = 4  # standard errors of the trial's own control, by which a robust prior has let go
_FARTHEST_LOGIT = 3.0  # that those may add
_REPLICATES = 20_000


def drift(problem: Problem, plan: Plan) -> dict[str, Drift]:
    """By the name of each control's prior that has a history."""
    models = zip(by_parameter(problem), each_model(problem, plan), strict=True)
    return {
        f"control{whose}": _of_one_model(alone, own, model)
        for (whose, model), (_, alone, own) in models
        if isinstance(model, ArmModel) and "control" in model.borrowed
    }


def as_table(curves: dict[str, Drift]) -> Table:
    names = [name for name, curve in curves.items() for _ in curve.control]
    return {"prior": np.array(names)} | {
        column: np.array([x for curve in curves.values() for x in getattr(curve, column)], float)
        for column in ("control", "type1", "power")
    }


def _of_one_model(problem: Problem, plan: Plan, model: ArmModel) -> Drift:
    bounds, counts = list(filter(math.isfinite, model.h1.bounds)), [0]

    def highest(*scenarios: Scenario | None) -> float | None:
        wanted = min(_REPLICATES, plan.check_replicates)
        found = [success_rate(problem, plan, s, "drift", wanted) for s in scenarios if s]
        counts.extend(count for _, count in found)
        return round(max(found)[0], 6) if found else None

    values = _controls(problem, plan.chosen.n, model).tolist()
    like = problem.nulls[0].of(0)
    type1 = [highest(*(null_at(problem, like, b, {"control": c}) for b in bounds)) for c in values]
    power = [highest(_alternative_at(problem, value)) for value in values]
    return Drift(control=values, type1=type1, power=power, replicates=max(counts))


def _controls(problem: Problem, n: int, model: ArmModel) -> Floats:
    """Evenly on the scale of the meta-analysis, over the prediction and the listed controls."""
    scale = model.scale
    prediction = Mixture.of(scale, model.borrowed["control"].predictive)
    low, middle, high = prediction.quantiles(0.025, 0.5, 0.975)
    error = math.exp(-scale.log_information(np.array(middle)) / 2) / math.sqrt(n)
    beyond = min(_ERRORS * error, _FARTHEST_LOGIT if model.traits.is_discrete else math.inf)
    listed = scale.linked(
        np.concatenate([problem.typical_truth(s.of(0))["control"] for s in problem.driving])
    )
    ends = [middle - math.hypot(middle - low, beyond), middle + math.hypot(high - middle, beyond)]
    ends += listed[np.isfinite(listed)].tolist()
    values = scale.natural(np.linspace(min(ends), max(ends), _POINTS))
    if not model.traits.is_discrete:
        return rounded_levels(values)
    return np.unique(rounded_rates(values.clip(1e-9, 1 - 1e-9), 3))


def _alternative_at(problem: Problem, control: float) -> Scenario | None:
    h1, changes, parts = problem.alternative, {"control": Distribution.constant(control)}, []
    for own in h1.parts or [h1]:
        if not (part := with_effect_held(problem, own, changes)):
            return None
        parts.append(part)
    if not h1.parts:
        return parts[0]
    name = in_braces({"h1 at control": control})
    return replace(parts[0], id=name, name=name, parts=tuple(parts), separate=h1.separate)
