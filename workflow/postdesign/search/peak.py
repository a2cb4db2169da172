"""The search for a size that has the target power, where the study's rules may allow none.

A rule for futility that has separate bounds, or a further criterion for success, can fail a trial
whose θ is in H1, and does so the more surely the larger the trial is. The power then rises to a
peak and falls again. No fitted trend leads to that peak, so sizes are tried directly, until one has
the power or it is clear that none can.

An argument `measured` has the trials at each simulated size, in increasing order of size. A size's
surplus is Φ⁻¹(power) − Φ⁻¹(target), so the size has the power if its surplus is at least 0.
"""

import math

import numpy as np

from postdesign.search.measurement import Measurement
from postdesign.trial.limits import (
    has_ceiling,
    is_limited_by_criteria,
    is_limited_by_fixed_looks,
    may_peak,
)
from postdesign.trial.problem import Problem
from postdesign.trial.success import MAX_THRESHOLD

_STEP_RATIO = 1.6  # the factor by which the search steps beyond the sizes that it has tried
_NEIGHBOUR_RATIO = 1.15  # a peak is located once the sizes beside it are within this factor of it
_KEPT_RATIO = 1.05  # sizes up to this multiple of the first that has the power are kept
# A power that creeps toward its limit is followed up to this multiple of the smallest size tried.
_MAX_RANGE = 30
_DECISIVE_Z = 3  # two surpluses differ if a gap remains when each moves this many standard errors


def sizes_to_reach(problem: Problem, measured: list[Measurement]) -> list[int]:
    """Return the sizes to try next in search of one that has the target power.

    The list is empty if nothing limits the power, or if some size has it already. If the power
    has clearly fallen from its best, the new sizes close in on the peak. Failing that, a larger
    size is tried, as long as the power may still rise. When nothing is left to try, a StudyError
    says how much power can be reached, and which rule is in the way.
    """
    check_alpha_is_left(problem, measured[-1])
    is_limited = may_peak(problem) or is_limited_by_fixed_looks(problem)
    if not is_limited or any(each.surplus() >= 0 for each in measured):
        return []
    sizes, tried = problem.sizes, [each.n for each in measured]
    peak = int(np.argmax([each.surplus() for each in measured]))
    best = measured[peak]
    has_fallen = measured[-1].surplus(_DECISIVE_Z) < best.surplus(-_DECISIVE_Z)
    distant_neighbours = (
        n for n in tried[max(peak - 1, 0) : peak + 2] if not _are_neighbours(n, best.n)
    )
    closer = [math.sqrt(n * best.n) for n in distant_neighbours]
    if peak == 0:
        closer.append(best.n / _STEP_RATIO)
    may_rise = not has_ceiling(problem) or not (has_fallen or _has_levelled_off(measured))
    # The peak is explored first, since it may reach the target long before the power rises again.
    for wanted in (closer if has_fallen else [], [tried[-1] * _STEP_RATIO] if may_rise else []):
        if untried := sorted({sizes.clip(round(n)) for n in wanted} - set(tried)):
            return untried
    move = "move its bounds toward the null"
    key, fate, remedy = "futility", "stops for futility", f"Lower the level, {move}"
    if is_limited_by_criteria(problem):
        key, fate = "hypothesis.also", "misses a criterion"
        remedy = f"Lower its probability, {move}"
    elif is_limited_by_fixed_looks(problem):
        key, fate, remedy = "looks.at", "is stopped", "Look later, stop less readily"
    where = f"near n = {best.n:,}; a larger trial {fate} at least as often"
    if not has_fallen:
        where = f"as at n = {best.n:,}, where it hardly rises any more"
    raise problem.study.error(
        key,
        f"puts a power of {problem.targets.power:g} out of reach. The most that can be reached is "
        f"about {best.alternative.rate(best.threshold):.3f}, {where}. {remedy}, or lower the "
        "target.",
    )


def up_to_the_peak(measured: list[Measurement]) -> list[Measurement]:
    """Return the measurements without the sizes well past the first that has the target power.

    The power may have turned down at those sizes, which would mislead a trend. The two smallest
    sizes are always kept, since a trend needs two.
    """
    first = next((each.n for each in measured if each.surplus() >= 0), math.inf)
    return measured[: max(2, sum(each.n <= _KEPT_RATIO * first for each in measured))]


def check_alpha_is_left(problem: Problem, measurement: Measurement) -> None:
    """Raise a StudyError if fixed thresholds at the interim analyses spend all of α.

    No γ at the final analysis can then hold the type I error, which shows as a calibrated threshold
    above `MAX_THRESHOLD`.
    """
    is_calibrated = problem.targets.gamma is None
    if not (
        is_calibrated
        and any(problem.conduct.rules.stated_thresholds)
        and measurement.threshold > MAX_THRESHOLD
    ):
        return
    spent = max(float(null.rate(MAX_THRESHOLD)) for null in measurement.nulls)
    raise problem.study.error(
        "looks.success",
        f"at n = {measurement.n:,}, these thresholds alone give a type I error of about "
        f"{spent:.3g}, which leaves none of alpha = {problem.targets.alpha:g} for the final "
        "analysis. Raise them.",
    )


def _has_levelled_off(measured: list[Measurement]) -> bool:
    """Tell whether larger sizes are no longer worth trying.

    That is so if the power has not clearly risen over the last two steps in size, or if the sizes
    tried span a factor of `_MAX_RANGE`.
    """
    earlier = [each for each in measured if each.n <= measured[-1].n / _STEP_RATIO**2]
    is_flat = bool(earlier) and earlier[-1].surplus(_DECISIVE_Z) >= measured[-1].surplus(
        -_DECISIVE_Z
    )
    return is_flat or measured[-1].n >= _MAX_RANGE * measured[0].n


def _are_neighbours(first: int, second: int) -> bool:
    """Tell whether two sizes are so close that no size between them need be tried."""
    return max(first, second) <= _NEIGHBOUR_RATIO * min(first, second)
