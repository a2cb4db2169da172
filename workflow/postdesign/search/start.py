"""Algorithm 2, line 2: the first size, n0, from a large-sample formula."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from postdesign.families.base.abilities import LargeSampleTheory, TimeToEvent
from postdesign.families.base.family import Arms
from postdesign.families.base.pilot import is_like_a_ratio, pilot_variance
from postdesign.search.bases import GIVEN
from postdesign.search.fit.exact_scan import exact_choice_at
from postdesign.search.large_sample import analytic_size, size_for_loss
from postdesign.search.lines.anchors import nearest_shared
from postdesign.search.plan import Plan
from postdesign.search.width import steps
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.joint_size import SizeGuess
from postdesign.trial.problem import Problem

_USUAL_POWER = 0.8  # stands in if the study fixes n, whose size by formula is only compared
_LARGEST_PILOT = 100_000  # a larger guess at n calls for no larger pilot
_ROUNDS = 12  # of the iteration for a size at which the variance itself depends on the size


def start(problem: Problem) -> Plan:
    """Return the first plan, which asks for trials at n0, or at the n that the study fixes.

    A study with `targets.width` starts with the search for that. A StudyError is raised if n0 is
    above the largest size that the model allows, or is far too small for the interim analyses.
    """
    if problem.settings.targets.width:
        counts = problem.budget.replicates, problem.budget.confirmation_replicates
        return Plan([], [], *counts, width=steps.first_plan(problem))
    return start_test(problem)


def start_test(problem: Problem) -> Plan:
    """Return the first plan of the search for the n and γ that meet the power and type I error."""
    return replace(
        _first_plan(problem), optimised=problem.study.optimised, is_screened=problem.is_screened
    )


def _first_plan(problem: Problem) -> Plan:
    m, check_replicates = problem.budget.replicates, problem.budget.confirmation_replicates
    if n := problem.given_n:
        return Plan([n], [m], m, check_replicates, search=GIVEN)
    if (found := problem.study.optimised) and not found.replicates:
        # An exact search for the looks has found n with them, so only the check is left to do.
        n = found.trade[found.chosen].n
        return Plan([n], [m], m, check_replicates, choice=exact_choice_at(problem, n, 0))
    size, theta, variance = problem.layout.large_sample_size(partial(size_alone, problem))
    if size > problem.sizes.largest:
        raise problem.study.error(
            "truth.h1",
            f"needs about n = {size:,.0f}, past the limit of {problem.sizes.largest:,} for this "
            "model. Check the effect, the bounds and their units.",
        )
    first = max(1, math.ceil(size - 1e-9))
    # A prior can move n far from n0, so the looks are refused only if they fail at 2 × n0 as well.
    if (fault := problem.schedule.fault(first)) and problem.schedule.fault(2 * first):
        raise fault
    if problem.settings.simulation.shared_sizes:
        first = nearest_shared(first, problem.sizes)
    return Plan([problem.sizes.clip(first)], [m], m, check_replicates, theta, variance)


def size_alone(problem: Problem, claim: Claim) -> SizeGuess:
    """Return the large-sample size of one claim, with the θ and the variance that it rests on.

    The size is the largest that H1 or any further criterion needs.
    """
    targets, theta = claim.targets, claim.typical_theta()
    # A study with no screen keeps the plain pilot, since another n0 would change its trials.
    may_use_logs = problem.is_screened and not isinstance(claim.model, LargeSampleTheory)
    if may_use_logs and is_like_a_ratio(claim.model, claim.typical_truth(claim.alternative)):
        return _size_of_ratio(claim)
    # At a fixed accrual rate, a larger survival trial enrols for longer, so the variance at n = 1
    # depends on the size. The two are then found together, by a damped iteration.
    depends_on_n = isinstance(claim.model, TimeToEvent) and claim.model.spec.accrual_rate
    guess = 100.0
    for _ in range(_ROUNDS if depends_on_n else 1):
        variance, n = _unit_variance(claim, problem.sizes.arms(problem.sizes.clip(guess))), math.inf
        if math.isfinite(variance) and claim.loss_limit:
            power = targets.power or _USUAL_POWER
            n = size_for_loss(abs(theta), variance, limit=claim.loss_limit, power=power)
        elif math.isfinite(variance):
            n = _size_for_criteria(claim, variance)
        guess = math.sqrt(guess * n)
    return SizeGuess(n, theta, variance)


def _size_of_ratio(claim: Claim) -> SizeGuess:
    """Return the large-sample size of a custom claim whose estimate is nearly normal in logarithms.

    The variance is restated on θ's own scale, so that it gives the same slopes in Theorem 1.
    """

    def logged(value: float) -> float:
        return math.log(value) if value > 0 else -math.inf

    truth = claim.typical_truth(claim.alternative)
    pilot = partial(pilot_variance, claim.model, truth, of_logarithm=True)
    # With few events in a small trial, the variance is far from its limit. So a first guess says
    # how large the pilot's trials must be.
    guess = _size_for_criteria(claim, pilot(), logged)
    variance = pilot(reaching=min(guess, _LARGEST_PILOT) / 2)
    theta = claim.typical_theta()
    nearest = min(claim.model.h1.bounds, key=lambda bound: abs(logged(bound) - logged(theta)))
    stretch = (theta - nearest) / math.log(theta / nearest) if theta != nearest else theta
    return SizeGuess(_size_for_criteria(claim, variance, logged), theta, variance * stretch**2)


def _size_for_criteria(
    claim: Claim, variance: float, scale: Callable[[float], float] = float
) -> float:
    """Return the largest size that H1 needs, or any further criterion that θ is within.

    `scale` takes θ and its bounds to the scale on which `variance` is given.
    """
    theta, targets = claim.typical_theta(), claim.targets
    further = [(m.h1, p) for _, m, p in claim.also if m.h1.contains(np.array(theta))]
    return max(
        analytic_size(
            scale(theta),
            variance,
            scale(h1.lower),
            scale(h1.upper),
            gamma=gamma,
            power=targets.power,
        )
        for h1, gamma in [(claim.model.h1, targets.naive_gamma), *further]
    )


def _unit_variance(claim: Claim, arms: Arms) -> float:
    """Return n times the variance of θ's estimate under `h1`, by a formula or else by a pilot."""
    model, truth = claim.model, claim.typical_truth(claim.alternative)
    if isinstance(model, TimeToEvent):
        model = model.at_size(arms)
    if isinstance(model, LargeSampleTheory):
        return float(model.unit_variance(truth))
    # A custom model's estimand may be on a skewed scale, as a ratio is. The mean of the standard
    # deviations under H1 and under a null then gives nearly the size that the best scale would.
    variance = pilot_variance(model, truth)
    at_null = pilot_variance(model, claim.typical_truth(claim.nulls[0])) or variance
    return ((math.sqrt(variance) + math.sqrt(at_null)) / 2) ** 2
