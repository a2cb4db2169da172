"""The sizes to try one by one, if discrete data make the chance of a narrow interval a sawtooth.

Take one rate, which is low. The interval is narrow enough up to some number of events. As n grows,
so many events become less likely to suffice, until the limit rises by one and the chance jumps. A
line through the teeth shows only roughly where the first of them reaches the target. So the sizes
are simulated in order, from a little below there. Within a tooth a width falls no faster than
1 / n, so a size that is too wide by 5% rules out the sizes up to 5% above it.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from postdesign.search.width.line import WidthLine
from postdesign.search.width.sample import WidthSample
from postdesign.trial.layout.sizes import Sizes

_SIZES_IN_A_TOOTH = 8  # at least; the sizes are also never more than 1% apart
_TEETH_BELOW = 1.5  # the scan starts this many teeth below where the line meets the target
_AT_A_TIME = 6  # new sizes in one step of the search
_NEARBY = 0.3  # the steps seen within this distance in log n are taken to exist at n too
SURE = 3  # standard errors by which a size must be on one side of the target to be decided


def tooth_length(samples: Sequence[WidthSample], line: WidthLine) -> float:
    """Return the distance in log n that one step of the width is worth, or 0 if it is no matter.

    It is no matter if that is under half a subject.
    """
    nearby = (each for each in samples if abs(math.log(each.size) - line.place) < _NEARBY)
    length = min(max(each.step_height for each in (line.nearest, *nearby)) / -line.slope, 1)
    return length if length * line.size() > 0.5 else 0.0


def unseen_sizes(
    samples: Sequence[WidthSample], line: WidthLine, tooth: float, sizes: Sizes, margin: float
) -> list[int]:
    """Return the next sizes to simulate, or none if the scan has reached one that surely works.

    `tooth` is the `tooth_length`, and `margin` is the number of standard errors by which a size
    must meet the target to be chosen.
    """
    enough = (each.n for each in samples if each.excess(max(SURE, margin)) <= 0)
    stop = next(enough, sizes.largest + 1)
    start = min(line.size(-2), stop) * math.exp(-_TEETH_BELOW * tooth)
    spacing, seen = _spacing(start, tooth), {each.n for each in samples}
    # A width can also jump down, so nothing is ruled out just below a size that may work.
    ruled_out = [
        (each.n, each.n * math.exp(min(each.excess(-SURE), 1)))
        for each, after in pairwise([*samples, samples[-1]] if samples else [])
        if after.excess(-SURE) > 0
    ]
    unseen: list[int] = []
    for n in map(sizes.clip, range(sizes.clip(start) // spacing * spacing, stop, spacing)):
        is_apart = not unseen or n > unseen[-1] * math.exp(tooth / _AT_A_TIME)
        if is_apart and n not in seen and not any(low < n < high for low, high in ruled_out):
            unseen.append(n)
        if len(unseen) == _AT_A_TIME:
            break
    return unseen


def _spacing(size: float, tooth: float) -> int:
    """Return the gap between the sizes to try. It is a power of 2, so grids share sizes."""
    return 2 ** int(math.log2(max(1, size * min(tooth / _SIZES_IN_A_TOOTH, 0.01))))


def undecided_sizes(samples: Sequence[WidthSample], first: int, reach: float) -> list[int]:
    """Return the sizes whose doubt could put the true n over `reach` from the `first` that works.

    They are the sizes further below it that may work too. And if no size within that reach above it
    surely works, it is one itself.
    """
    far_below = [s.n for s in samples if s.n < first - reach and s.excess(-SURE) <= 0]
    is_backed = any(first <= s.n <= first + reach and s.excess(SURE) <= 0 for s in samples)
    return far_below if is_backed else [*far_below, first]


def plausible_sizes(samples: Sequence[WidthSample], errors: float) -> tuple[int, int | None]:
    """Return the least and the most that the smallest n could be, within so many errors.

    The least counts the untried sizes just below the first that may work.
    """
    first = next(each.n for each in samples if each.excess(-errors) <= 0)
    below = [each.n for each in samples if each.n < first]
    most = next((each.n for each in samples if each.excess(errors) <= 0), None)
    return below[-1] + 1 if below else first, most
