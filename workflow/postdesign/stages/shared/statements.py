"""A study's hypothesis, rules and sizes, as the records that its results quote."""

import math
from collections.abc import Iterable, Iterator, Sequence

from postdesign.arrays import Table
from postdesign.models.arms.family import ArmModel
from postdesign.models.base.model import Model
from postdesign.models.history.statement import arm_prior
from postdesign.records import (
    ArmPrior,
    Boundary,
    Claim,
    Claimed,
    Criterion,
    Enrolment,
    Look,
    Several,
    Stopping,
)
from postdesign.stages.shared.claims.aims import counted
from postdesign.stages.shared.claims.decisions import thresholds
from postdesign.stages.shared.looks.columns import by_claim
from postdesign.stages.shared.looks.table import by_arm, looks_at, with_boundaries
from postdesign.stages.shared.problem import Problem


def _claim(model: Model) -> Claim:
    h1, stated = model.h1, model.study.settings.hypothesis
    lower = stated.lower if math.isfinite(h1.lower) else None
    upper = stated.upper if math.isfinite(h1.upper) else None
    return Claim(estimand=h1.estimand, lower=lower, upper=upper)


def hypothesis(problem: Problem) -> Claim:
    further = ((_claim(model), probability) for _, model, probability in problem.rules.also)
    also = [Criterion(lower=c.lower, upper=c.upper, probability=p) for c, p in further]
    return _claim(problem.model).updated(also=also)


def stopping(problem: Problem, n: int | None = None) -> Stopping | None:
    if problem.study.has_endpoints or not (problem.is_monitored or problem.rules.also):
        return None
    futility = problem.rules.futility
    return Stopping(
        at=[float(t) for t in problem.schedule.fractions[:-1]],
        of="events" if problem.schedule.by_events else "subjects",
        success=problem.rules.success if problem.schedule.interim else "none",
        posterior=futility.posterior,
        predictive=futility.predictive,
        claim=_claim(problem.futility_model) if problem.futility_model else None,
        binding=futility.binding,
        prediction=problem.rules.prediction(n) if n and futility.predictive else None,
    )


def enrolment(problem: Problem, n: int, gamma: float) -> Enrolment:
    spec, arms = problem.model.spec, problem.sizes.arms(n)
    return Enrolment(n=n, gamma=gamma, arms=by_arm(spec, arms), total=spec.in_all(arms))


def several(problem: Problem, gamma: float | None = None) -> Several | None:
    if not problem.parts:
        return None
    study, wanted = problem.study, counted(problem, problem.alternative).claims
    gammas = thresholds(problem, gamma) if gamma else [None] * len(problem.parts)
    each = [
        Claimed(
            name=name,
            hypothesis=hypothesis(part),
            is_powered=j in wanted,
            gamma=gammas[j],
            alpha=None if study.is_familywise else part.targets.alpha,
        )
        for j, (name, part) in enumerate(zip(study.parts, problem.parts, strict=True))
    ]
    return Several(
        kind="endpoints" if study.has_endpoints else "arms",
        power_for=study.power_for,
        is_familywise=study.is_familywise,
        each=each,
        correlation=study.correlation,
    )


def looks(problem: Problem, n: int, gamma: float, trials: Iterable[Table] = ()) -> list[Look]:
    """No one endpoint's boundaries are the trial's."""
    if problem.study.has_endpoints:
        return looks_at(problem.rules, n, gamma)
    return with_boundaries(problem.rules, n, gamma, trials)


def endpoint_boundaries(
    problem: Problem, n: int, gamma: float, trials: Sequence[Table]
) -> dict[str, Boundary | None]:
    """Return the results at which each endpoint succeeds, by its name. Arms share one boundary."""
    if not problem.study.has_endpoints:
        return {}
    each = zip(problem.study.parts, problem.parts, thresholds(problem, gamma), strict=True)
    return {
        name: looks(part, n, own, [by_claim(table)[j] for table in trials])[-1].success_boundary
        for j, (name, part, own) in enumerate(each)
    }


def by_parameter(problem: Problem) -> Iterator[tuple[str, Model]]:
    """Each model, after the words that follow the names of its parameters."""
    if not problem.study.has_endpoints:
        return iter([("", problem.model)])
    named = zip(problem.study.parts, problem.parts, strict=True)
    return ((f" for {name}", part.model) for name, part in named)


def arm_priors(problem: Problem) -> dict[str, ArmPrior]:
    return {
        arm + whose: arm_prior(model.scale, prior, model.borrowed.get(arm))
        for whose, model in by_parameter(problem)
        if isinstance(model, ArmModel)
        for arm, prior in model.priors.items()
    }
