"""Logits of posterior probabilities as lines in n (Algorithm 2, lines 6 and 11)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from postdesign.arrays import Floats, Integers


@dataclass(frozen=True)
class Sample:
    """One scenario at one size: a logit and the true estimand for each replicate."""

    size: float
    logits: Floats
    theta: Floats


@dataclass(frozen=True)
class Lines:
    """One line for each replicate, in replicate order, with its level at `size`."""

    size: float
    levels: Floats
    slopes: Floats

    def at(self, size: float) -> Floats:
        return self.levels + self.slopes * (size - self.size)


def limiting_slopes(theta: Floats, lower: float, upper: float, variance: float) -> Floats:
    """Theorem 1, where `variance` is that of the estimate at n = 1."""
    is_inside = (lower < theta) & (theta < upper)
    nearest = np.minimum(np.abs(theta - lower), np.abs(theta - upper))
    return np.where(is_inside, 0.5, -0.5) * nearest**2 / variance


def fit_lines(first: Sample, second: Sample, subgroups: int) -> Lines:
    """Join equal order statistics at two sizes, within subgroups of similar θ."""
    subgroups = usable_subgroups(first.theta, subgroups)
    partners = np.empty_like(first.logits)
    partners[_ranked(first, subgroups)] = second.logits[_ranked(second, subgroups)]
    return Lines(first.size, first.logits, (partners - first.logits) / (second.size - first.size))


def usable_subgroups(theta: Floats, subgroups: int) -> int:
    """One where θ does not vary; otherwise as asked, but with ten replicates or more in each."""
    return max(1, min(subgroups, len(theta) // 10)) if varies(theta) else 1


def varies(theta: Floats) -> bool:
    return bool(np.ptp(theta) > 1e-12 * max(1.0, abs(theta[0])))


def subgroup_slices(m: int, subgroups: int) -> list[slice]:
    return [slice(a, b) for a, b in pairwise(m * g // subgroups for g in range(subgroups + 1))]


def _ranked(sample: Sample, subgroups: int) -> Integers:
    """Replicates in order of subgroup, then of logit."""
    order = np.argsort(sample.theta, kind="stable")
    for part in subgroup_slices(len(order), subgroups):
        order[part] = order[part][np.argsort(sample.logits[order[part]], kind="stable")]
    return order
