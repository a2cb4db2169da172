"""Scenarios that a study does not list, and the final design's chance of success in them."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from postdesign.errors import StudyError
from postdesign.method.criteria import succeeds
from postdesign.models.base.truth import check_truth, truth_of
from postdesign.records import ScenarioRate
from postdesign.stages.shared.claims.decisions import trial_scores
from postdesign.stages.shared.exact import exact_at, exact_stops
from postdesign.stages.shared.plan import EXACT, Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.rates import certain, course, rate_record
from postdesign.stages.shared.runs import Run
from postdesign.stages.simulate import simulate
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario


def null_at(
    problem: Problem, like: Scenario, bound: float, changes: dict[str, float]
) -> Scenario | None:
    """A null on this bound, and otherwise like another."""
    h1 = problem.model.h1
    values = changes | {h1.estimand: h1.natural(bound)}
    return varied(problem, like, {name: Distribution.constant(v) for name, v in values.items()})


def varied(problem: Problem, like: Scenario, changes: dict[str, Distribution]) -> Scenario | None:
    """Of one claim, with an estimand among the changes. None if the model has no such truth."""
    model = problem.model
    if not model.estimands:  # only a custom model knows what sets its estimand
        return None
    own = {name: v for name, v in like.own.items() if name not in (model.effect, *model.estimands)}
    line = in_braces(own | changes)
    scenario = replace(like, id=line, name=line, own=own | changes, parts=(), separate=frozenset())
    try:
        check_truth(model, scenario)
    except StudyError:  # such as a rate above 1
        return None
    return scenario


def with_effect_held(
    problem: Problem, like: Scenario, changes: dict[str, Distribution]
) -> Scenario | None:
    """Of one claim: the effect as an estimand states it, or else its median on the hypothesis's."""
    model = problem.model
    effect = {name: v for name, v in truth_of(model, like).items() if name in model.estimands}
    if not effect or (like.role == "h0" and model.h1.estimand not in effect):
        median = model.h1.natural(float(np.median(problem.spread_theta(like))))
        effect = {model.h1.estimand: Distribution.constant(median)}
    return varied(problem, like, effect | changes)


def joined(problem: Problem, like: Scenario, parts: list[Scenario], name: str) -> Scenario | None:
    """One scenario from a part for each claim. None if their outcomes cannot be so correlated."""
    if not problem.parts:
        return replace(parts[0], id=name, name=name)
    by_claim = zip(parts, like.parts, strict=True)
    changed = {k for new, old in by_claim for k, v in new.own.items() if old.own.get(k) != v}
    differing = {k for k in changed if len({repr(part.own.get(k)) for part in parts}) > 1}
    separate = like.separate | (changed if problem.study.has_endpoints else differing)
    whole = replace(like, id=name, name=name, parts=tuple(parts), separate=separate)
    try:
        if problem.study.has_endpoints:
            problem.joint(whole).check()
    except StudyError:
        return None
    return whole


def in_braces(values: Mapping[str, object]) -> str:
    return "{" + ", ".join(f"{name}: {value}" for name, value in values.items()) + "}"


def success_rate(
    problem: Problem, plan: Plan, scenario: Scenario, purpose: str, replicates: int
) -> tuple[float, int]:
    """And the trials that it is counted in: none, if it is exact."""
    n, gamma = plan.chosen.n, plan.chosen.gamma
    if plan.chosen.basis == EXACT and (exact := exact_at(problem, [scenario], n, gamma)):
        return exact[0], 0
    run = Run(purpose, scenario, n)
    found = trial_scores(problem, run, simulate(problem, run, 0, replicates))[:replicates]
    return int(succeeds(found, gamma).sum()) / replicates, replicates


def affordable(problem: Problem, plan: Plan, seconds: float) -> int:
    """Trials for each of many scenarios in one job: those of the check, or as take so long."""
    if problem.traits.is_costly:
        return min(plan.check_replicates, max(plan.check_replicates // 20, 100))
    thousands = math.ceil(seconds / problem.seconds(plan.chosen.n) / 1_000)
    return min(plan.check_replicates, max(thousands, 2) * 1_000)


def as_run_in(
    problem: Problem, plan: Plan, scenario: Scenario, purpose: str, replicates: int
) -> ScenarioRate:
    """Exact if the design is. Raises a SimulationError if too many posteriors fail."""
    n, gamma = plan.chosen.n, plan.chosen.gamma
    if plan.chosen.basis == EXACT and (exact := exact_at(problem, [scenario], n, gamma)):
        figures = dict(certain(round(min(max(exact[0], 0), 1), 8)))
        if problem.schedule.interim:
            figures |= course(problem, n, *exact_stops(problem, scenario, n, gamma))
        return ScenarioRate(name=scenario.name, role=scenario.role, failures=0, **figures)
    run = Run(purpose, scenario, n)
    table = {name: v[:replicates] for name, v in simulate(problem, run, 0, replicates).items()}
    return rate_record(problem, run, table, gamma)
