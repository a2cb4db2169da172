"""Which sizes to simulate, and which two of them carry the lines."""

import math
from collections.abc import Sequence

from scipy.special import ndtri

from postdesign.method.criteria import Criteria
from postdesign.method.search import Solution
from postdesign.method.sizes import Sizes

MAX_ANCHORS = 8
_MAX_FIRST_STEP = 4 / 3  # limiting slopes can be off by half, so they are not followed far
_MAX_LATER_STEP = 4
_SHARED_RATIO = 1.25  # between the sizes that designs can share; lines hold all across it


def least_spacing(criteria: Criteria, m: int) -> float:
    """How far apart anchors must be, as a share of n, for a slope to be four times its error.

    At least a tenth; more when replicates are few, or the targets lenient or extreme.
    """
    rates = [criteria.power] if criteria.gamma else [criteria.power, criteria.naive_gamma]
    variance = sum(2 * math.pi * p * (1 - p) * math.exp(ndtri(p) ** 2) / m for p in rates)
    rise = max(ndtri(criteria.naive_gamma) + ndtri(criteria.power), 0.1) / 2
    return min(max(4 * math.sqrt(2 * variance) / rise, 0.1), 0.4)


def second_anchor(first: int, guess: Solution | None, spacing: float, sizes: Sizes) -> int:
    """n1: toward the size that Theorem 1's slopes suggest, and at least `spacing` from n0."""
    target = guess.n if guess else math.inf
    near_below = math.floor(first * (1 - spacing) + 1e-9)
    near_above = math.ceil(first * (1 + spacing) - 1e-9)
    if (target <= first and near_below >= sizes.smallest) or near_above > sizes.largest:
        return sizes.clip(min(near_below, max(target, math.ceil(first / _MAX_FIRST_STEP))))
    return sizes.clip(max(near_above, min(target, math.floor(first * _MAX_FIRST_STEP))))


def carrying_pair(anchors: Sequence[int], spacing: float) -> tuple[int, int]:
    """The newest anchor, after the nearest one that is far enough from it."""
    *earlier, newest = anchors
    by_distance = sorted(earlier, key=lambda n: abs(math.log(n / newest)))
    apart = (n for n in by_distance if max(n / newest, newest / n) >= 1 + spacing - 1e-9)
    return next(apart, by_distance[-1]), newest


def variance_factor(pair: tuple[float, float], size: float) -> float:
    """The variance of a line at `size`, relative to that at an anchor."""
    weight = (size - pair[0]) / (pair[1] - pair[0])
    return weight**2 + (1 - weight) ** 2


def is_supported(pair: tuple[float, float], size: float, m: int, max_variance: float) -> bool:
    """Whether lines through the pair can be trusted at `size`.

    A line misses a curve in proportion to the product of the distances to its two points.
    The limit on that product shrinks with the simulation error, so the bias stays the smaller.
    """
    bend = abs(math.log(size / pair[0]) * math.log(size / pair[1]))
    limit = min(0.02 * math.sqrt(100_000 / m), 0.06)
    return bend <= limit and variance_factor(pair, size) <= max_variance


def further_anchor(anchors: Sequence[int], solution: Solution | None, sizes: Sizes) -> int | None:
    """The size to simulate next: at the solution, or toward it. None if there is none left."""
    if solution is None:
        n = sizes.clip(max(anchors) * _MAX_LATER_STEP)
    else:
        lowest, highest = min(anchors) / _MAX_LATER_STEP, max(anchors) * _MAX_LATER_STEP
        n = sizes.clip(min(max(solution.n, lowest), highest))
    return n if n not in anchors and len(anchors) < MAX_ANCHORS else None


def nearest_shared(n: int, sizes: Sizes, taken: Sequence[int] = ()) -> int:
    """Of the two shared sizes around n, the nearer that is not taken. If both are, n itself."""
    place = math.log(n, _SHARED_RATIO)
    around = sorted({math.floor(place), math.ceil(place)}, key=lambda k: abs(k - place))
    return next((size for k in around if (size := _shared(k, sizes)) not in taken), n)


def next_shared(first: int, toward: int, spacing: float, sizes: Sizes) -> int:
    """The first shared size that is far enough from `first`, on the side of `toward`."""
    place, side = round(math.log(first, _SHARED_RATIO)), 1 if toward > first else -1
    beyond = (_shared(place + side * k, sizes) for k in range(1, 6))
    return next((n for n in beyond if max(n / first, first / n) >= 1 + spacing), toward)


def _shared(k: int, sizes: Sizes) -> int:
    return sizes.clip(round(_SHARED_RATIO**k))
