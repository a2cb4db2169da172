"""Which sizes to simulate, and which two of them carry the lines."""

import math
from collections.abc import Sequence

from postdesign.method.search import Solution
from postdesign.method.sizes import Sizes

MAX_ANCHORS = 8
MIN_RATIO = 1.1  # closer anchors give slopes that are mostly noise
_MAX_FIRST_STEP = 4 / 3  # limiting slopes can be off by half, so they are not followed far
_MAX_LATER_STEP = 4


def second_anchor(first: int, guess: Solution | None, sizes: Sizes) -> int:
    """n1: toward the size that Theorem 1's slopes suggest, at least 10% from n0."""
    target = guess.n if guess else math.inf
    near_below = math.floor(first * (2 - MIN_RATIO) + 1e-9)
    near_above = math.ceil(first * MIN_RATIO - 1e-9)
    if (target <= first and near_below >= sizes.smallest) or near_above > sizes.largest:
        return sizes.clip(min(near_below, max(target, math.ceil(first / _MAX_FIRST_STEP))))
    return sizes.clip(max(near_above, min(target, math.floor(first * _MAX_FIRST_STEP))))


def carrying_pair(anchors: Sequence[int]) -> tuple[int, int]:
    """The newest anchor, after the nearest one that is far enough from it."""
    *earlier, newest = anchors
    by_distance = sorted(earlier, key=lambda n: abs(math.log(n / newest)))
    apart = (n for n in by_distance if max(n / newest, newest / n) >= MIN_RATIO - 1e-9)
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
