"""Bootstrap intervals for n and γ (section 4 of the paper)."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats, Table
from postdesign.method.criteria import Criteria, order_statistic
from postdesign.method.lines import Lines, Sample, subgroup_slices, usable_subgroups
from postdesign.method.search import FIRST_STEP, Curve, solve_curves
from postdesign.method.sizes import Sizes

Pair = tuple[Sample, Sample]
Resampler = Callable[[Generator], Curve]


def bootstrap(
    nulls: Sequence[Pair],
    alternative: Pair,
    criteria: Criteria,
    sizes: Sizes,
    *,
    subgroups: int,
    near: float,
    resamples: int,
    resample_size: int,
    rng: Generator,
) -> Table:
    """The design of each resample. One with no solution has an infinite n and no γ."""
    null_resamplers = [
        _resampler(pair, subgroups, resample_size, criteria.null_rank(resample_size), near)
        for pair in (nulls if criteria.gamma is None else [])
    ]
    power = _resampler(
        alternative, subgroups, resample_size, criteria.power_rank(resample_size), near
    )
    rows = np.tile([math.inf, math.inf, math.nan, math.nan], (resamples, 1))
    for row in rows:
        curves = _in_step(null_resamplers, rng)
        if found := solve_curves(curves, power(rng), criteria, sizes, near):
            row[:] = found.n, found.fractional_n, found.threshold, found.fractional_threshold
    n, fractional_n, threshold, fractional_threshold = rows.T
    return {
        "n": n,
        "gamma": expit(threshold),
        "fractional_n": fractional_n,
        "fractional_gamma": expit(fractional_threshold),
    }


def percentile_interval(values: Floats, level: float) -> tuple[float, float]:
    if not len(values):
        return math.nan, math.nan
    beyond, ordered = math.floor(len(values) * (1 - level) / 2 + 1e-9), np.sort(values)
    return float(ordered[max(beyond - 1, 0)]), float(ordered[-max(beyond, 1)])


def intervals(resamples: Table, level: float) -> dict[str, tuple[float, float]]:
    """By column. A resample with no design counts as an infinite n, and says nothing of γ."""
    is_solved = np.isfinite(resamples["n"])
    return {
        name: percentile_interval(values[is_solved] if "gamma" in name else values, level)
        for name, values in resamples.items()
    }


def _in_step(nulls: Sequence[Resampler], rng: Generator) -> list[Curve]:
    """Resample every null with the same random numbers, so that their errors move together.

    The worst of several noisy nulls is already too high. Independent resamples would add that bias
    again, and the intervals would lie above the truth too often.
    """
    if len(nulls) < 2:
        return [resample(rng) for resample in nulls]
    seed = rng.integers(2**63)
    return [resample(np.random.default_rng(seed)) for resample in nulls]


def _resampler(pair: Pair, subgroups: int, size: int, rank: int, near: float) -> Resampler:
    subgroups = usable_subgroups(pair[0].theta, min(subgroups, size // 10))
    if subgroups == 1:
        return _order_statistic_resampler(pair, size, rank)
    return _row_resampler(pair, subgroups, size, rank, near)


def _order_statistic_resampler(pair: Pair, size: int, rank: int) -> Resampler:
    """With one subgroup only the line of the deciding rank matters, so draw it directly.

    That order statistic of a resample is the sample's quantile at a beta-distributed level.
    """
    first, second = (np.sort(sample.logits) for sample in pair)
    start, width = pair[0].size, pair[1].size - pair[0].size

    def resample(rng: Generator) -> Curve:
        level, partner = (
            float(ordered[min(int(len(ordered) * rng.beta(rank, size + 1 - rank)), len(first) - 1)])
            for ordered in (first, second)
        )
        return lambda at: level + (partner - level) * (at - start) / width

    return resample


def _row_resampler(pair: Pair, subgroups: int, size: int, rank: int, near: float) -> Resampler:
    """Resample whole rows and fit their lines."""
    first, second = (sample.logits[np.argsort(sample.theta, kind="stable")] for sample in pair)
    parts = subgroup_slices(size, subgroups)
    start, width = pair[0].size, pair[1].size - pair[0].size

    # The lower and upper edge of where the deciding value will nearly always be.
    share = rank / size
    reach = 4 * math.sqrt(share * (1 - share) / size)
    ends = np.clip([share - reach, share + reach], 0, 1)
    here, there = (np.quantile(sample.logits, ends) for sample in pair)
    band = Lines(start, here, (there - here) / width)

    def resample(rng: Generator) -> Curve:
        levels = _sorted_resample(first, parts, rng)
        lines = Lines(start, levels, (_sorted_resample(second, parts, rng) - levels) / width)
        return _curve_through_band(lines, rank, band, (near / FIRST_STEP, near * FIRST_STEP))

    return resample


def _sorted_resample(by_theta: Floats, parts: Sequence[slice], rng: Generator) -> Floats:
    """Resampled logits in order of subgroup, then of value."""
    # The rows are in order of θ, so sorted picks fall into their subgroups.
    picks = rng.integers(len(by_theta), size=parts[-1].stop, dtype=np.uint32)
    picks.sort()
    logits = np.empty(len(picks))
    for part in parts:
        logits[part] = by_theta.take(picks[part])
        logits[part].sort()
    return logits


def _curve_through_band(lines: Lines, rank: int, band: Lines, span: tuple[float, float]) -> Curve:
    """The deciding curve: from the few lines that touch the band, wherever that is provably right.

    A line on one side of the band at both ends of the span is on that side throughout.
    """
    left, right = lines.at(span[0]), lines.at(span[1])
    (left_low, left_high), (right_low, right_high) = band.at(span[0]), band.at(span[1])
    is_below = (left < left_low) & (right < right_low)
    touching = np.flatnonzero(~(is_below | ((left > left_high) & (right > right_high))))
    few = Lines(lines.size, lines.levels.take(touching), lines.slopes.take(touching))
    rank_among_few = rank - int(np.count_nonzero(is_below))

    def deciding(size: float) -> float:
        if span[0] <= size <= span[1] and 1 <= rank_among_few <= len(touching):
            value, (low, high) = order_statistic(few.at(size), rank_among_few), band.at(size)
            if low <= value <= high:
                return value
        return order_statistic(lines.at(size), rank)

    return deciding
