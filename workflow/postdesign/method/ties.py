"""Designs for discrete data that cannot be enumerated.

Where many trials share one posterior probability, error rates jump from size to size and lines
cannot say what happens between anchors. The design must then be a size that was simulated.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from postdesign.arrays import Floats
from postdesign.method.criteria import ROUNDING_LOSS, TIE_TOLERANCE, Criteria, order_statistic

MAX_ANCHORS = 14


def ties_matter(logits: Floats, rank: int) -> bool:
    """Whether one value near the deciding rank holds more trials than a standard error."""
    m = len(logits)
    error = max(3, math.ceil(math.sqrt(rank * (m - rank) / m)))
    nearby = np.sort(logits)[max(0, rank - 3 * error) : rank + 3 * error]
    return bool(np.any(nearby[error:] - nearby[:-error] <= TIE_TOLERANCE * 1e-3))


def meets_criteria(nulls: Sequence[Floats], alternative: Floats, criteria: Criteria) -> bool:
    """On the simulated values themselves, with trials tied at ξ0 counted as failures."""
    m = len(alternative)
    deciding = order_statistic(alternative, criteria.power_rank(m))
    if criteria.gamma is not None:
        return deciding >= criteria.threshold([])
    worst = max(order_statistic(logits, criteria.null_rank(m)) for logits in nulls)
    return deciding >= 0 and deciding > worst + TIE_TOLERANCE


def centred_threshold(
    refused: float, nulls: Sequence[Floats], alternative: Floats, criteria: Criteria
) -> float:
    """Midway from ξ0, which is `refused`, to the next value that matters.

    Just above ξ0, the least error in a posterior would turn all the trials tied there to successes.
    """
    m = len(alternative)
    accepted = order_statistic(alternative, criteria.power_rank(m))
    for logits in [*nulls, alternative]:
        above = np.sort(logits[logits > refused + TIE_TOLERANCE])
        accepted = above[int(ROUNDING_LOSS * m) :].min(initial=accepted)
    return (refused + accepted) / 2


def next_size(guess: int, met: Mapping[int, bool]) -> int | None:
    """Walk from the lines' guess in growing steps: down while sizes are enough, or else up."""
    direction = -1 if met.get(guess) else 1
    n, step = guess, max(1, guess // 100)
    while n in met:
        if met[n] != met[guess]:
            return None
        n, step = n + direction * step, step + max(1, step // 2)
    is_beaten = any(enough and guess <= size < n for size, enough in met.items())
    return None if is_beaten or len(met) >= MAX_ANCHORS else n
