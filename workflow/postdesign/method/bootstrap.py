"""Bootstrap intervals for n and γ (section 4 of the paper)."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats, Integers, Table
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
    """The percentile interval. A missing value (NaN) counts against both ends."""
    beyond = math.floor(len(values) * (1 - level) / 2 + 1e-9)
    is_missing = np.isnan(values)
    low = np.sort(np.where(is_missing, -np.inf, values))[max(beyond - 1, 0)]
    high = np.sort(np.where(is_missing, np.inf, values))[-max(beyond, 1)]
    return float(low), float(high)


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
    """Resample whole rows and fit their lines, with as little sorting as that allows."""
    first, second = (_SortedResample(sample, subgroups, size) for sample in pair)
    start, width = pair[0].size, pair[1].size - pair[0].size

    # The lower and upper edge of where the deciding value will nearly always be.
    share = rank / size
    reach = 4 * math.sqrt(share * (1 - share) / size)
    ends = np.clip([share - reach, share + reach], 0, 1)
    here, there = (np.quantile(sample.logits, ends) for sample in pair)
    band = Lines(start, here, (there - here) / width)

    def resample(rng: Generator) -> Curve:
        levels = first.draw(rng)
        lines = Lines(start, levels, (second.draw(rng) - levels) / width)
        return _curve_through_band(lines, rank, band, (near / FIRST_STEP, near * FIRST_STEP))

    return resample


class _SortedResample:
    """Resampled logits in order of subgroup, then of value."""

    def __init__(self, sample: Sample, subgroups: int, size: int) -> None:
        by_theta = sample.logits[np.argsort(sample.theta, kind="stable")]
        self.ordered = np.sort(by_theta)
        # Ranks in the narrowest type, since numpy sorts 16-bit integers by counting.
        self.ranks: Integers = np.searchsorted(self.ordered, by_theta).astype(
            np.uint16 if len(by_theta) <= 2**16 else np.uint32
        )
        self.parts, self.size = subgroup_slices(size, subgroups), size

    def draw(self, rng: Generator) -> Floats:
        # Rows are held in order of θ, so picks in order fall into their subgroups.
        rows, is_narrow = len(self.ranks), self.ranks.dtype == np.uint16
        picks = rng.integers(rows, size=self.size, dtype=np.uint32)
        if is_narrow:
            ranks = self.ranks.take(np.sort(picks.astype(np.uint16), kind="stable"))
        else:
            ranks = self.ranks.repeat(np.bincount(picks, minlength=rows))
        for part in self.parts:
            ranks[part].sort(kind="stable" if is_narrow else "quicksort")
        return self.ordered.take(ranks)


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
