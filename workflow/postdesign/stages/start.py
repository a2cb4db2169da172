"""Algorithm 2, line 2: the first size, n0, from a large-sample formula."""

import math

import numpy as np

from postdesign.method.anchors import nearest_shared
from postdesign.method.extensions.claims import first_size
from postdesign.method.start import analytic_size
from postdesign.models.base.abilities import Analytic, Timed
from postdesign.models.base.pilot import pilot_variance
from postdesign.stages.shared.claims.aims import correlation, counted
from postdesign.stages.shared.plan import GIVEN, Plan
from postdesign.stages.shared.problem import Problem

_ROUNDS = 12


def start(problem: Problem) -> Plan:
    m, checks = problem.replicates, problem.confirmation_replicates
    if n := problem.given_n:
        return Plan([n], [m], m, checks, search=GIVEN)
    size, theta, variance = _of_claims(problem) if problem.parts else _first_size(problem)
    if size > problem.sizes.largest:
        raise problem.study.error(
            "truth.h1",
            f"needs about n = {size:,.0f}, past the limit of {problem.sizes.largest:,} for this "
            "model. Check the effect, the bounds and their units.",
        )
    first = max(1, math.ceil(size - 1e-9))
    # A prior can move n far from the formula's, so only what twice that would not mend is refused.
    if (fault := problem.schedule.fault(first)) and problem.schedule.fault(2 * first):
        raise fault
    if problem.settings.simulation.shared_sizes:
        first = nearest_shared(first, problem.sizes)
    return Plan([problem.sizes.clip(first)], [m], m, checks, theta, variance)


def _first_size(problem: Problem) -> tuple[float, float, float]:
    """With the θ and the variance that it rests on."""
    h1, targets, sizes = problem.model.h1, problem.targets, problem.sizes
    theta = problem.typical_theta()
    # Where entry goes on for longer in a larger trial, the variance depends on the size.
    guess, rounds = 100.0, _ROUNDS if problem.settings.model.accrual_rate else 1
    for _ in range(rounds if isinstance(problem.model, Timed) else 1):
        variance, n = _unit_variance(problem, sizes.clip(guess)), math.inf
        if math.isfinite(variance):
            gamma = targets.naive_gamma
            n = analytic_size(theta, variance, *h1.bounds, gamma=gamma, power=targets.power)
            n = max([n, *_for_further_criteria(problem, theta, variance)])
        guess = math.sqrt(guess * n)
    return n, theta, variance


def _of_claims(problem: Problem) -> tuple[float, float, float]:
    """No one θ and variance stand for them."""
    wanted, targets = counted(problem, problem.alternative), problem.targets
    alone = [_first_size(c)[0] if j in wanted.claims else 1 for j, c in enumerate(problem.parts)]
    gammas = np.array([claim.targets.naive_gamma for claim in problem.parts])
    alpha = targets.alpha if problem.study.is_familywise and not targets.gamma else None
    return (
        first_size(np.array(alone), gammas, correlation(problem), wanted, targets.power, alpha),
        0,
        0,
    )


def _for_further_criteria(problem: Problem, theta: float, variance: float) -> list[float]:
    return [
        analytic_size(theta, variance, *model.h1.bounds, gamma=p, power=problem.targets.power)
        for _, model, p in problem.rules.also
        if model.h1.contains(np.array(theta))
    ]


def _unit_variance(problem: Problem, n: int) -> float:
    model, truth = problem.schedule.model_at(n), problem.typical_truth(problem.alternative)
    if isinstance(model, Analytic):
        return float(model.unit_variance(truth))
    # A user's scale may be skewed, as a ratio is. The mean of the spreads at the two
    # hypotheses then gives nearly the size that the best scale would.
    variance = pilot_variance(model, truth)
    at_null = pilot_variance(model, problem.typical_truth(problem.nulls[0])) or variance
    return ((math.sqrt(variance) + math.sqrt(at_null)) / 2) ** 2
