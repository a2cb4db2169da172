"""Scenarios that a study does not list, and the final design's chance of success in them."""

from collections.abc import Mapping
from dataclasses import replace

from postdesign.errors import StudyError
from postdesign.method.criteria import succeeds
from postdesign.models.base.truth import check_truth
from postdesign.stages.shared.claims.decisions import trial_scores
from postdesign.stages.shared.exact import exact_at
from postdesign.stages.shared.plan import EXACT, Plan
from postdesign.stages.shared.problem import Problem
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
