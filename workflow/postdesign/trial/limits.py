"""The limits that a study's own rules put on its power, however large the trial.

Futility within bounds of its own, or a further criterion for success, can fail a trial whose θ is
in H1, and does so the more surely the larger the trial is. The power then rises to a peak, and
falls again. A look whose size is fixed fails as many trials at any n, so the power levels off.
"""

import math
from collections.abc import Callable

import numpy as np

from postdesign.study.fields import ALL, ANY
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem


def may_peak(problem: Problem) -> bool:
    """Tell whether the power may fall as n grows."""
    rules = problem.conduct.rules
    is_futility_own = rules.futility_model is not None and any(rules.stated_floors[:-1])
    return is_futility_own or is_limited_by_criteria(problem)


def is_limited_by_fixed_looks(problem: Problem) -> bool:
    """Tell whether a look of fixed size can fail a trial, which no larger n then makes up for."""
    can_fail = problem.conduct.rules.can_be_futile or problem.schedule.may_stop_enrolling
    return bool(problem.schedule.fixed_sizes) and can_fail


def is_limited_by_criteria(problem: Problem) -> bool:
    """Tell whether the further criteria keep a very large trial short of the target power."""
    has_criteria = any(claim.also for claim in problem.claims)
    return has_criteria and _power_at_least(problem, _limit_of_power) <= problem.targets.power


def has_ceiling(problem: Problem) -> bool:
    """Tell whether a very large trial falls short, in a study whose power may peak or level off.

    It does not if its looks grow with it, and can stop it for success before they can for futility.
    """
    if is_limited_by_criteria(problem) or is_limited_by_fixed_looks(problem):
        return True
    looks = problem.conduct.rules.at(problem.sizes.largest)
    first = next(k for k, look in enumerate(looks) if look.floor > -math.inf)
    if any(look.ratio or look.threshold < math.inf for look in looks[: first + 1]):
        return False
    return _power_at_least(problem, _share_safe_from_futility) <= problem.targets.power


def _power_at_least(problem: Problem, chance: Callable[[Claim], float]) -> float:
    """Return a lower bound on the power from each claim's chance, if none work against another."""
    chances = list(map(chance, problem.layout.powered))
    return math.prod(chances) if problem.study.power_for == ALL else max(chances)


def _limit_of_power(claim: Claim) -> float:
    """Return a claim's power in a very large trial with one analysis.

    Where θ is on a criterion's bound, its posterior probability is uniform at any size.
    """
    theta = claim.spread_theta(claim.alternative)
    chances = claim.model.h1.contains(theta).astype(float)
    for _, model, probability in claim.also:
        outside = (1 - probability) * model.h1.is_on_bound(theta)
        chances = np.minimum(chances, np.where(model.h1.contains(theta), 1, outside))
    return float(chances.mean())


def _share_safe_from_futility(claim: Claim) -> float:
    """Return the share of the design prior that lies both in H1 and within futility's bounds."""
    assert claim.futility_model is not None
    theta = claim.spread_theta(claim.alternative)
    return float(np.mean(claim.model.h1.contains(theta) & claim.futility_model.h1.contains(theta)))


def check_further_criteria(problem: Problem) -> None:
    """Raise a StudyError if a further criterion puts the target power out of reach at every n."""
    powered = problem.layout.powered
    if problem.study.power_for == ANY and len(powered) > 1:
        return  # another claim may make up for it, which only a search can tell
    for claim in powered:
        _check_criteria_of(problem, claim)


def _check_criteria_of(problem: Problem, claim: Claim) -> None:
    """Check one claim. Outside a criterion's bounds, an analysis meets it with at most 1 − p."""
    power, theta = claim.targets.power, claim.spread_theta(claim.alternative)
    rules = problem.conduct.rules_of(claim)
    has_shape = isinstance(rules.success, str) and rules.success != "none"
    analyses = 1 + sum(has_shape or p is not None for p in rules.stated_thresholds)
    for index, (_, model, probability) in enumerate(claim.also):
        inside = model.h1.contains(theta).mean()
        most = inside + (1 - inside) * (1 - probability**analyses)
        if inside < 1 and most <= power + 1e-4:
            if model.h1.is_on_bound(theta).all():
                fate = f"is its bound. There it has a power of {1 - probability:g} for every n"
            elif np.ptp(theta):
                fate = f"has only {inside:.1%} of its weight within its bounds"
            else:
                fate = "is outside its bounds, where a larger trial meets it less often"
            raise claim.study.error(
                ("hypothesis", "also", index),
                f"no design exists. truth.h1 {claim.describe_theta(theta)}, which {fate}. So, "
                f"unless the prior decides, the power cannot pass {most:.3g}, and targets.power is "
                f"{power:g}. Ask for power at a larger effect, or fix targets.n to see the "
                "chances.",
            )


def check_shape_of_thresholds(problem: Problem) -> None:
    """Raise a StudyError if a spending function would make the early looks the easier ones."""
    is_spent = problem.conduct.rules.success in ("obrien_fleming", "pocock")
    if problem.schedule.interim and is_spent and problem.targets.naive_gamma < 0.5:
        raise problem.study.error(
            "looks.success",
            f"cannot shape a γ of {problem.targets.gamma:g}, which is under 0.5: earlier looks "
            "would need less evidence. Use constant, or a list of thresholds.",
        )
