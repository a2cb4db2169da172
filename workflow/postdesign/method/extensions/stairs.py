"""Designs for discrete data that cannot be enumerated.

Where many trials share nearly one posterior probability, the deciding order statistic is a
staircase in n, and no line says what happens between two sizes. So the sizes in question are all
simulated: with few trials at first, and with more where those leave it open.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr, ndtri

from postdesign.arrays import Floats, Table
from postdesign.method.criteria import ROUNDING_LOSS, TIE_TOLERANCE, Criteria, order_statistic
from postdesign.method.extensions.measurement import Measurement, probit_variance
from postdesign.method.looks.decision import CERTAIN
from postdesign.method.sizes import Sizes
from postdesign.probits import z_of

MAX_SIZES = 100
_WINDOW = np.linspace(-0.4, 0.4, 33)  # around a deciding rank, on the normal scale
_NOISE = 1.6  # standard errors of a quantile; smooth data stay within about one
_HARMLESS = 0.01  # a step of this height moves n by under 1%
_RARE = 0.01  # a criterion that fewer trials miss makes no step that matters
_SURE = 2.5  # standard errors
_TYPICAL_SLOPE = 1.25  # of the surplus in log n; it only sizes the strides of the search
_FINEST = 0.007  # the least stride, as a share of n
_MOST_STRIDES = 40
_LUCK = 0.4  # on the normal scale: how far a smaller size's power may pass a larger one's ceiling
_LUCKY_STRIDES = 12  # below a size that is too small, the strides in which such luck is sought
_NEIGHBOURS = 1.03  # the ratio of two sizes between which the trend in the power is slight
_STRAIGHT = 0.25  # in log n: so far to each side, a smooth ξ0 is a line


def is_stepped(measurement: Measurement) -> bool:
    """Whether the logits have steps, beyond noise, where they decide the design."""
    criteria, m = measurement.criteria, measurement.replicates
    deciding = [(measurement.alternative, 1 - criteria.power)]
    deciding += [(trials, share) for trials, share in measurement.further if _RARE < share < 1]
    if criteria.gamma is None:
        deciding += [(null, criteria.null_rank(m) / (m + 1)) for null in measurement.nulls]
    for trials, share in deciding:
        levels = ndtri(share) + _WINDOW
        allowed = np.maximum(_NOISE * np.sqrt(probit_variance(levels, m)), _HARMLESS)
        if np.any(_roughness(trials.logits, levels) > allowed):
            return True
    return False


def _roughness(ordered: Floats, levels: Floats) -> Floats:
    """How far quantiles are from a smooth curve, on the normal scale of their levels."""
    quantiles = ordered[(ndtr(levels) * len(ordered)).astype(int).clip(0, len(ordered) - 1)]
    # A pile of trials that end one way at every γ is no step between sizes.
    is_open = np.abs(quantiles) != CERTAIN
    if is_open.sum() < len(levels) / 3:
        return np.zeros(len(levels))
    scores = z_of(quantiles)
    spread = np.ptp(scores[is_open]) + TIE_TOLERANCE
    powers = np.vander((scores - scores[is_open].mean()) / spread, 4)
    curve = np.linalg.lstsq(powers[is_open], levels[is_open], rcond=1e-6)[0]
    return np.abs(levels - powers @ curve) * is_open


def _ceiling(measurement: Measurement) -> float:
    """The most surplus that this size, or a smaller one on a luckier step, may have."""
    alternative, criteria = measurement.alternative, measurement.criteria
    further = ((t.logits, _WINDOW + ndtri(p)) for t, p in measurement.further if _RARE < p < 1)
    luck = 2 * max((_roughness(*each).max() for each in further), default=0)
    if criteria.gamma is not None:
        levels = _WINDOW - alternative.probit(measurement.threshold)
        return measurement.surplus(_SURE) + max(
            luck, 2 * _roughness(alternative.logits, levels).max()
        )
    # No test does better than one that also accepts the trials tied at ξ0.
    hope = _SURE / math.sqrt(2)
    threshold = max(measurement.null_statistics(np.array([-hope])).max(), 0) - TIE_TOLERANCE
    power = alternative.probit(threshold) + hope * measurement.power_error
    return float(power + luck - ndtri(criteria.power))


def steadied(measured: Sequence[Measurement]) -> list[Measurement]:
    """Of smooth data: with each size's nulls moved so that ξ0 is on a line through those nearby."""
    logs, weights = np.log([e.size for e in measured]), np.sqrt([e.replicates for e in measured])
    own = np.array([each.null_statistics(np.zeros(1)).max() for each in measured])

    def moved(k: int, each: Measurement) -> Measurement:
        is_near = np.abs(logs - logs[k]) <= _STRAIGHT
        if is_near.sum() < 3 or each.has_kinks:
            return each
        level = np.polyfit(logs[is_near] - logs[k], own[is_near], 1, w=weights[is_near])[-1]
        return replace(
            each, nulls=[replace(t, logits=t.logits + (level - own[k])) for t in each.nulls]
        )

    return [moved(k, each) for k, each in enumerate(measured)]


def first_enough(measured: Sequence[Measurement], hope: float = 0.0) -> Measurement | None:
    return next((each for each in measured if each.surplus(hope) >= 0), None)


def new_sizes(measured: Sequence[Measurement], sizes: Sizes, m: int) -> list[int]:
    """Sizes that leave no gap between one that is surely too small and one that surely works."""
    top, lowest, highest = first_enough(measured, -_SURE), measured[0], measured[-1]
    limit = (first_enough(measured) or highest).n
    finest = _finest(limit, m)
    too_small = (each for each in measured if each.n <= limit and _ceiling(each) < 0)
    floor = max((_lowest_to_try(each, sizes, finest) for each in too_small), default=None)
    wanted = set()
    if top is None:
        wanted.add(sizes.clip(math.ceil(highest.n * _leap(highest.surplus(-_SURE)))))
    if floor is None:
        wanted.add(sizes.clip(lowest.n / _leap(_ceiling(lowest))))
    elif near_floor := [e.n for e in measured if floor - finest < e.n <= floor]:
        floor = near_floor[-1]
    else:
        wanted.add(floor)
    window = [e.n for e in measured if (floor or 0) <= e.n <= (top or highest).n]
    stride = max(finest, (window[-1] - window[0]) / _MOST_STRIDES)
    for low, high in pairwise(window):
        parts = min(math.ceil((high - low) / round(stride)), 4)
        wanted |= {low + (high - low) * part // parts for part in range(1, parts)}
    return sorted(wanted - {each.n for each in measured})


def _lowest_to_try(too_small: Measurement, sizes: Sizes, stride: float) -> int:
    """Return the size down to which a trial might still work, although this larger one cannot.

    With looks or several claims, the rule is not the most powerful test of its size. A subject
    fewer can then move a look or a critical count, and raise the power past the larger ceiling.
    """
    room = max(_LUCK + _ceiling(too_small), 0)
    by_trend = too_small.n * math.exp(-room / _TYPICAL_SLOPE)
    return sizes.clip(max(by_trend, too_small.n - _LUCKY_STRIDES * stride))


def lowest_possible(measured: Sequence[Measurement], sizes: Sizes, m: int) -> int:
    """Return the smallest n that may work: the first that did, or one that was never tried.

    A size between two that were tried may be luckier than both, by about twice the amount that
    neighbouring sizes differ beyond their noise.
    """
    first = first_enough(measured)
    assert first is not None
    excess = [
        (high.surplus() - low.surplus()) ** 2 - low.variance - high.variance
        for low, high in pairwise(measured)
        if high.n <= _NEIGHBOURS * low.n
    ]
    luck = 2 * math.sqrt(max(float(np.mean(excess)), 0)) if excess else 0
    too_small = [each for each in measured if each.n <= first.n and _ceiling(each) < 0]
    if not too_small and measured[0].n > sizes.smallest:  # the search was cut short
        return sizes.clip(measured[0].n / _leap(_ceiling(measured[0])))
    floor = max((_lowest_to_try(each, sizes, _finest(first.n, m)) for each in too_small), default=0)
    untried = (
        max(low.n + 1, floor)
        for low, high in pairwise(measured)
        if max(low.n + 1, floor) < high.n and max(low.surplus(), high.surplus()) + luck >= 0
    )
    return min(first.n, next(untried, first.n))


def _finest(n: int, m: int) -> float:
    """Return the least stride near n. One much finer than the noise would only compare errors."""
    return max(1, n * max(_FINEST, m**-0.5))


def _leap(surplus: float) -> float:
    return math.exp(min(0.05 + abs(surplus) / _TYPICAL_SLOPE, math.log(3)))


def open_sizes(measured: Sequence[Measurement], m: int) -> list[Measurement]:
    """Those that need more trials: the first that seems to work, and its undecided rivals."""
    first = first_enough(measured)
    limit = (first or measured[-1]).n
    return [
        each
        for each in measured
        if each.replicates < m
        and each.n <= limit + max(1, 0.02 * limit)
        and (each is first or each.surplus(-_SURE) < 0 <= each.surplus(_SURE))
    ]


def bootstrap(
    measured: Sequence[Measurement], *, resamples: int, noise: float, rng: Generator
) -> Table:
    """The first size that works in each resample. γ holds for the chosen size alone."""
    chosen = first_enough(measured)
    assert chosen is not None
    n = np.full(resamples, float((first_enough(measured, -_SURE) or measured[-1]).n))
    for each in reversed(measured):
        null_shift, power_shift = noise * rng.standard_normal((2, resamples))
        works = each.surpluses(null_shift, power_shift).min(axis=0) >= 0
        n[works] = np.minimum(n[works], each.n)
        if each is chosen:
            gamma = expit(each.thresholds(null_shift).max(axis=0))
    return {"n": n, "gamma": gamma, "fractional_n": n, "fractional_gamma": gamma}


def centred_threshold(
    refused: float, nulls: Sequence[Floats], alternative: Floats, criteria: Criteria
) -> float:
    """Midway from ξ0, which is `refused`, to the next value that matters.

    Just above ξ0, the least error in a posterior would turn all the trials tied there to successes.
    """
    m = len(alternative)
    accepted = order_statistic(alternative, criteria.power_rank(m))
    if not criteria.power:
        accepted = min(accepted, refused + 2)  # or the largest logit of all could carry γ to 1
    for logits in [*nulls, alternative]:
        above = np.sort(logits[logits > refused + TIE_TOLERANCE])
        accepted = above[int(ROUNDING_LOSS * m) :].min(initial=accepted)
    return (refused + max(accepted, refused)) / 2
