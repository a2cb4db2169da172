"""Designs for discrete data whose outcomes are too many to enumerate.

With few events, many simulated trials share nearly one posterior probability. The order statistics
that decide the design then jump as n grows, and the power rises and falls in steps. We call this a
staircase. No line says what happens between two of its sizes, so all the sizes in question are
simulated: with few trials at first, and with more where those leave the answer open. The design is
the first size that meets the criteria in the trials at that size.

These terms are used throughout:

ξ0
    The order statistic of the logits under a null that the logit of γ must exceed to hold α.
surplus
    Φ⁻¹(power) − Φ⁻¹(target), at the lowest γ that the nulls allow. A size works if this is ≥ 0.
ceiling
    An optimistic bound on a size's surplus. If it is negative, the size is surely too small.
stride
    The gap in n between neighbouring sizes that are simulated.

An argument `measured` has the trials at each simulated size, in increasing order of size, and m is
the full number of trials for a scenario at one size.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr, ndtri

from postdesign.arrays import Floats, Table
from postdesign.numerics.probits import probit_variance, z_of
from postdesign.search.goal import Goal, order_statistic
from postdesign.search.measurement import Measurement
from postdesign.trial.conduct.decision import CERTAIN
from postdesign.trial.layout.sizes import Sizes
from postdesign.trial.success import ROUNDING_LOSS, TIE_TOLERANCE

MAX_SIZES = 100  # the most sizes that one search simulates
# Where steps are looked for: offsets from the level of a deciding quantile, on the probit scale.
_WINDOW = np.linspace(-0.4, 0.4, 33)
_NOISE_LIMIT = 1.6  # in standard errors of a quantile; smooth data stay within about one
_HARMLESS_STEP = 0.01  # on the probit scale; a step of this height moves n by under 1%
_RARELY_MISSED = 0.01  # a criterion that a smaller share of trials miss makes no step that matters
_DECISIVE_Z = 2.5  # a surplus this many standard errors from 0 is taken to have a known sign
_TYPICAL_SLOPE = 1.25  # of the surplus in log n; it only sets how far the search steps
_MIN_STRIDE = 0.007  # as a fraction of n
_MAX_STRIDES = 40  # the range of sizes in question is cut into about this many strides at most
# On the probit scale: how far a smaller size's surplus may pass a larger one's ceiling.
_MAX_LUCK = 0.4
_LUCKY_STRIDES = 12  # how many strides below a size that is too small such luck is looked for
_NEIGHBOUR_RATIO = 1.03  # between sizes within this ratio, the trend in the power is slight
_LINEAR_SPAN = 0.25  # in log n: this far to each side, ξ0 of continuous data is close to a line


def is_stepped(measurement: Measurement) -> bool:
    """Return whether the logits have steps, beyond noise, near a quantile that decides the design.

    The quantiles examined are the one that gives the target power under H1, ξ0 of each null unless
    γ is fixed, and the threshold of each further criterion or claim that trials often miss.
    """
    goal, m = measurement.goal, measurement.replicates
    deciding = [(measurement.alternative, 1 - goal.power)]
    deciding += [
        (trials, share)
        for trials, share in measurement.further_criteria
        if _RARELY_MISSED < share < 1
    ]
    if goal.gamma is None:
        deciding += [(null, goal.null_rank(m) / (m + 1)) for null in measurement.nulls]
    window = _WINDOW / 2 if measurement.is_screened else _WINDOW  # as far as a screen is precise
    for trials, share in deciding:
        levels = ndtri(share) + window
        allowed = np.maximum(_NOISE_LIMIT * np.sqrt(probit_variance(levels, m)), _HARMLESS_STEP)
        if np.any(_roughness(trials.logits, levels) > allowed):
            return True
    return False


def _roughness(ordered: Floats, levels: Floats) -> Floats:
    """Return how far the sample's quantiles are from a smooth curve, at each of these levels.

    `ordered` has the logits in increasing order. The levels and the result are on the probit scale.
    The curve is a cubic that gives the level from Φ⁻¹ of the posterior probability at that
    quantile. Continuous data follow it closely. Tied trials put many levels at one quantile, which
    no such curve can follow.
    """
    quantiles = ordered[(ndtr(levels) * len(ordered)).astype(int).clip(0, len(ordered) - 1)]
    # Trials that succeed at every γ, or at none, are tied too, but make no step between sizes.
    depends_on_gamma = np.abs(quantiles) != CERTAIN
    if depends_on_gamma.sum() < len(levels) / 3:
        return np.zeros(len(levels))
    z = z_of(quantiles)
    spread = np.ptp(z[depends_on_gamma]) + TIE_TOLERANCE
    powers = np.vander((z - z[depends_on_gamma].mean()) / spread, 4)
    curve = np.linalg.lstsq(powers[depends_on_gamma], levels[depends_on_gamma], rcond=1e-6)[0]
    return np.abs(levels - powers @ curve) * depends_on_gamma


def _ceiling(measurement: Measurement) -> float:
    """Return the highest surplus that this size, or a smaller one on a luckier step, may have.

    The bound allows for simulation error, and for the steps themselves. If γ is fixed, it adds
    twice the roughness of the logits near the threshold, as the height of a step. If γ is
    calibrated, it counts the trials tied at ξ0 as successes. It allows for the steps of further
    criteria too.
    """
    alternative, goal = measurement.alternative, measurement.goal
    further = (
        (t.logits, _WINDOW + ndtri(p))
        for t, p in measurement.further_criteria
        if _RARELY_MISSED < p < 1
    )
    luck = 2 * max((_roughness(*each).max() for each in further), default=0)
    if goal.gamma is not None:
        levels = _WINDOW - alternative.probit(measurement.threshold)
        return measurement.surplus(_DECISIVE_Z) + max(
            luck, 2 * _roughness(alternative.logits, levels).max()
        )
    # No test does better than one that also accepts the trials tied at ξ0.
    optimism = _DECISIVE_Z / math.sqrt(2)
    threshold = max(measurement.null_statistics(np.array([-optimism])).max(), 0) - TIE_TOLERANCE
    power = alternative.probit(threshold) + optimism * measurement.power_error
    return float(goal.margin(power + luck))


def with_smoothed_thresholds(measured: Sequence[Measurement]) -> list[Measurement]:
    """Return the measurements of a continuous endpoint, with ξ0 smoothed over neighbouring sizes.

    Taking the first size that works favours a size whose threshold is low by chance. A continuous
    endpoint's ξ0 has no steps, so the sizes nearby can correct it: the nulls' logits at each size
    are shifted to put ξ0 on a weighted line through those sizes. A size is left as it is if it has
    fewer than two neighbours, or if further criteria can put a kink in the curve.
    """
    logs, weights = np.log([e.size for e in measured]), np.sqrt([e.replicates for e in measured])
    observed = np.array([each.null_statistics(np.zeros(1)).max() for each in measured])

    def moved(k: int, measurement: Measurement) -> Measurement:
        is_near = np.abs(logs - logs[k]) <= _LINEAR_SPAN
        if is_near.sum() < 3 or measurement.has_kinks:
            return measurement
        level = np.polyfit(logs[is_near] - logs[k], observed[is_near], 1, w=weights[is_near])[-1]
        return replace(
            measurement,
            nulls=[replace(t, logits=t.logits + (level - observed[k])) for t in measurement.nulls],
        )

    return [moved(k, measurement) for k, measurement in enumerate(measured)]


def first_enough(measured: Sequence[Measurement], optimism: float = 0.0) -> Measurement | None:
    """Return the measurement at the smallest size that works, or None if no size does.

    Each surplus is first raised by `optimism` standard errors. So a negative value asks for a size
    that surely works.
    """
    return next((each for each in measured if each.surplus(optimism) >= 0), None)


def new_sizes(measured: Sequence[Measurement], sizes: Sizes, m: int) -> list[int]:
    """Return the sizes to simulate next, or an empty list if the staircase is covered.

    The simulated sizes must run from below one that is surely too small up to one that surely
    works, with no gap much wider than a stride. If either end is missing, a size beyond those tried
    is proposed. A gap that is too wide is cut into at most four parts in each call.
    """
    surely_enough, lowest, highest = first_enough(measured, -_DECISIVE_Z), measured[0], measured[-1]
    limit = (first_enough(measured) or highest).n
    min_stride = _min_stride(limit, m)
    too_small = (each for each in measured if each.n <= limit and _ceiling(each) < 0)
    floor = max((_lowest_to_try(each, sizes, min_stride) for each in too_small), default=None)
    wanted = set()
    if surely_enough is None:
        wanted.add(sizes.clip(math.ceil(highest.n * _leap_factor(highest.surplus(-_DECISIVE_Z)))))
    if floor is None:
        wanted.add(sizes.clip(lowest.n / _leap_factor(_ceiling(lowest))))
    elif near_floor := [e.n for e in measured if floor - min_stride < e.n <= floor]:
        floor = near_floor[-1]
    else:
        wanted.add(floor)
    window = [e.n for e in measured if (floor or 0) <= e.n <= (surely_enough or highest).n]
    stride = max(min_stride, (window[-1] - window[0]) / _MAX_STRIDES)
    for low, high in pairwise(window):
        parts = min(math.ceil((high - low) / round(stride)), 4)
        wanted |= {low + (high - low) * part // parts for part in range(1, parts)}
    return sorted(wanted - {each.n for each in measured})


def _lowest_to_try(too_small: Measurement, sizes: Sizes, stride: float) -> int:
    """Return the size down to which a trial might still work, although this larger one cannot.

    With interim analyses or several claims, the decision rule is not the most powerful test at its
    type I error. One subject fewer can then move an analysis or a critical count, and raise the
    surplus past the larger size's ceiling. The nearer that ceiling is to 0, the further down the
    search goes, up to `_LUCKY_STRIDES` strides.
    """
    room = max(_MAX_LUCK + _ceiling(too_small), 0)
    by_trend = too_small.n * math.exp(-room / _TYPICAL_SLOPE)
    return sizes.clip(max(by_trend, too_small.n - _LUCKY_STRIDES * stride))


def lowest_possible(measured: Sequence[Measurement], sizes: Sizes, m: int) -> int:
    """Return the smallest n that may work: the first that did, or a smaller one never simulated.

    The bootstrap sees only the sizes that were simulated, so the interval for n is extended down to
    this size. A size between two simulated ones may have a higher surplus than both, by about twice
    the amount by which neighbouring sizes differ beyond their simulation error. At least one size
    in `measured` must work.
    """
    first = first_enough(measured)
    assert first is not None
    excess_variances = [
        (high.surplus() - low.surplus()) ** 2 - low.variance - high.variance
        for low, high in pairwise(measured)
        if high.n <= _NEIGHBOUR_RATIO * low.n
    ]
    luck = 2 * math.sqrt(max(float(np.mean(excess_variances)), 0)) if excess_variances else 0
    too_small = [each for each in measured if each.n <= first.n and _ceiling(each) < 0]
    if not too_small and measured[0].n > sizes.smallest:  # the search was cut short
        return sizes.clip(measured[0].n / _leap_factor(_ceiling(measured[0])))
    floor = max(
        (_lowest_to_try(each, sizes, _min_stride(first.n, m)) for each in too_small), default=0
    )
    untried = (
        max(low.n + 1, floor)
        for low, high in pairwise(measured)
        if max(low.n + 1, floor) < high.n and max(low.surplus(), high.surplus()) + luck >= 0
    )
    return min(first.n, next(untried, first.n))


def _min_stride(n: int, m: int) -> float:
    """Return the smallest stride worth taking near n, in subjects.

    Sizes much closer than the simulation error of m trials can resolve would differ only by noise.
    """
    return max(1, n * max(_MIN_STRIDE, m**-0.5))


def _leap_factor(surplus: float) -> float:
    """Return the factor by which to change n to get a little past a surplus of 0, at most 3."""
    return math.exp(min(0.05 + abs(surplus) / _TYPICAL_SLOPE, math.log(3)))


def undecided_sizes(measured: Sequence[Measurement], m: int) -> list[Measurement]:
    """Return the measurements that have fewer than m trials and need more.

    They are the first size that seems to work, and every size whose surplus could still have either
    sign. Sizes more than 2%, and more than one subject, above that first size are left out.
    """
    first = first_enough(measured)
    limit = (first or measured[-1]).n
    return [
        each
        for each in measured
        if each.replicates < m
        and each.n <= limit + max(1, 0.02 * limit)
        and (each is first or each.surplus(-_DECISIVE_Z) < 0 <= each.surplus(_DECISIVE_Z))
    ]


def bootstrap(
    measured: Sequence[Measurement], *, resamples: int, noise: float, rng: Generator
) -> Table:
    """Return the first size that works in each of a number of parametric bootstrap resamples.

    In a resample, each size's ξ0 and power are redrawn from their normal approximations, with the
    standard errors multiplied by `noise`. No resample's n is above the first size that surely
    works, or else the largest size simulated.

    γ is always resampled at the chosen size, since on a staircase a threshold holds for one size
    alone. There is no fractional n, so the table's fractional columns repeat `n` and `gamma`.
    """
    chosen = first_enough(measured)
    assert chosen is not None
    n = np.full(resamples, float((first_enough(measured, -_DECISIVE_Z) or measured[-1]).n))
    for each in reversed(measured):
        null_shift, power_shift = noise * rng.standard_normal((2, resamples))
        works = each.surpluses(null_shift, power_shift).min(axis=0) >= 0
        n[works] = np.minimum(n[works], each.n)
        if each is chosen:
            gamma = expit(each.thresholds(null_shift).max(axis=0))
    return {"n": n, "gamma": gamma, "fractional_n": n, "fractional_gamma": gamma}


def centred_threshold(
    refused: float, nulls: Sequence[Floats], alternative: Floats, goal: Goal
) -> float:
    """Return a logit of γ midway between ξ0 and the next logit above it that matters.

    Many trials may be tied at ξ0, which is given as `refused`. With γ just above it, the least
    error in a computed posterior would turn them all into successes. So the threshold goes in the
    middle of the gap above. The gap ends where more than the share `ROUNDING_LOSS` of any
    scenario's trials would stop succeeding, or sooner if the power would fall below its target.

    `nulls` and `alternative` have the logits under each null and under H1.
    """
    m = len(alternative)
    accepted = order_statistic(alternative, goal.power_rank(m))
    # If n is given there is no target power, and the largest logit of all could carry γ to 1.
    if not goal.power:
        accepted = min(accepted, refused + 2)
    for logits in [*nulls, alternative]:
        above = np.sort(logits[logits > refused + TIE_TOLERANCE])
        accepted = above[int(ROUNDING_LOSS * m) :].min(initial=accepted)
    return (refused + max(accepted, refused)) / 2
