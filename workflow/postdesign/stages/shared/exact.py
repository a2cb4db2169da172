"""Exact chances of success, where every outcome can be listed."""

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats
from postdesign.method.criteria import success_rates
from postdesign.method.extensions.exact import Enumerate, Outcomes, Rule, exact_design
from postdesign.models.base.abilities import Enumerable
from postdesign.models.base.outcomes import Enumeration
from postdesign.stages.shared.problem import Problem
from postdesign.study.study import Scenario


def enumeration_near(problem: Problem, scenarios: list[Scenario], n: int) -> Enumeration | None:
    """A way to list all outcomes at sizes near n, if there is an affordable one."""
    model = problem.model
    if problem.is_monitored or not isinstance(model, Enumerable) or not (totals := model.totals()):
        return None
    found = Enumeration(model, totals, scenarios)
    return found if found.is_affordable(problem.sizes.arms(n)) else None


def listed_outcomes(problem: Problem, listing: Enumeration) -> Enumerate:
    def outcomes(n: int, band: tuple[float, float]) -> Outcomes:
        logits, weights = listing.outcomes(problem.sizes.arms(n), band)
        return Outcomes(logits, weights[:-1], weights[-1])

    return outcomes


def smallest_design(
    problem: Problem, listing: Enumeration, near: int, threshold: float
) -> tuple[Rule, int] | None:
    """And the size from which all larger ones work too."""
    outcomes, sizes = listed_outcomes(problem, listing), problem.sizes
    run = listing.period(sizes.arms(near))
    return exact_design(outcomes, problem.targets, sizes, guess=near, threshold=threshold, run=run)


def exact_at(problem: Problem, scenarios: list[Scenario], n: int, gamma: float) -> list[float]:
    """Nothing if there are too many outcomes to list."""
    listing = enumeration_near(problem, scenarios, n)
    return [r.item() for r in _rates(problem, listing, n, np.array([gamma]))] if listing else []


def design_rates(problem: Problem, sizes: list[int], gammas: Floats) -> list[list[Floats]]:
    """Of an exact design, at each size. It may lie just past the limit that its search began in."""
    listing = enumeration_near(problem, problem.driving, 1)
    assert listing is not None
    return [_rates(problem, listing, n, gammas) for n in sizes]


def _rates(problem: Problem, listing: Enumeration, n: int, gammas: Floats) -> list[Floats]:
    band = logit(gammas.min()), logit(gammas.max())
    logits, weights = listing.outcomes(problem.sizes.arms(n), band)
    return [success_rates(logits, gammas, each) for each in weights]
