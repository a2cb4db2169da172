"""Exact chances of success, where every outcome can be listed."""

from scipy.special import logit

from postdesign.arrays import Floats
from postdesign.method.contours import success_rates
from postdesign.method.extensions.exact import Enumerate, Outcomes
from postdesign.models.base.model import Enumeration
from postdesign.stages.shared.problem import Problem
from postdesign.study.study import Scenario


def listed_outcomes(problem: Problem, enumeration: Enumeration) -> Enumerate:
    def outcomes(n: int, band: tuple[float, float]) -> Outcomes:
        logits, weights = enumeration.outcomes(problem.sizes.arms(n), band)
        return Outcomes(logits, weights[:-1], weights[-1])

    return outcomes


def exact_rates(
    problem: Problem, scenarios: list[Scenario], n: int, gammas: Floats
) -> list[Floats] | None:
    """None if there are too many outcomes to list."""
    enumeration = problem.model.enumeration(scenarios, problem.sizes.arms(n))
    return None if enumeration is None else listed_rates(problem, enumeration, n, gammas)


def enumeration_of(problem: Problem) -> Enumeration:
    """Asked for at n = 1, since a design may lie just past the limit that its search began in."""
    enumeration = problem.model.enumeration(problem.driving, problem.sizes.arms(1))
    assert enumeration is not None
    return enumeration


def listed_rates(
    problem: Problem, enumeration: Enumeration, n: int, gammas: Floats
) -> list[Floats]:
    band = logit(gammas.min()), logit(gammas.max())
    logits, weights = enumeration.outcomes(problem.sizes.arms(n), band)
    return [success_rates(logits, gammas, each) for each in weights]
