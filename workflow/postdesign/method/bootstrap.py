"""Bootstrap intervals for n and γ (section 4 of the paper)."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats, Table
from postdesign.method.criteria import Criteria
from postdesign.method.lines import Lines, Sample, subgroup_slices, usable_subgroups
from postdesign.method.search import Curve, deciding_curve, solve_curves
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
        _resampler(pair, subgroups, resample_size, criteria.null_rank(resample_size))
        for pair in (nulls if criteria.gamma is None else [])
    ]
    power = _resampler(alternative, subgroups, resample_size, criteria.power_rank(resample_size))
    rows = np.tile([math.inf, math.inf, math.nan, math.nan], (resamples, 1))
    for row in rows:
        curves = [resample(rng) for resample in null_resamplers]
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


def _resampler(pair: Pair, subgroups: int, size: int, rank: int) -> Resampler:
    subgroups = usable_subgroups(pair[0].theta, min(subgroups, size // 10))
    if subgroups == 1:
        return _order_statistic_resampler(pair, size, rank)
    return _row_resampler(pair, subgroups, size, rank)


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


def _row_resampler(pair: Pair, subgroups: int, size: int, rank: int) -> Resampler:
    """Resample whole rows. They are held in order of θ, so sorted picks fall into subgroups."""
    by_theta = [sample.logits[np.argsort(sample.theta, kind="stable")] for sample in pair]
    parts = subgroup_slices(size, subgroups)
    start, width = pair[0].size, pair[1].size - pair[0].size

    def ranked(logits: Floats, rng: Generator) -> Floats:
        picks = rng.integers(len(logits), size=size, dtype=np.int32)
        picks.sort()
        picked = logits.take(picks)
        for part in parts:
            picked[part].sort()
        return picked

    def resample(rng: Generator) -> Curve:
        levels, partners = (ranked(logits, rng) for logits in by_theta)
        return deciding_curve(Lines(start, levels, (partners - levels) / width), rank)

    return resample
