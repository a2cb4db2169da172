"""The innermost loops of the exact search for the best single-arm binary trial in stages.

A trial counts responses, and more are better. At a look it stops for futility with `futile` of them
or fewer, and for success with `enough` or more. Given the trials that its earlier looks let go on,
the kernel tries every last look and every final size. `search/optimise/exact.py` tries the earlier
looks.

An array by scenario has the null first, and then the alternative.
"""

from typing import Any

import numpy as np

from postdesign.arrays import Floats, Integers
from postdesign.numerics.kernels.compiler import entry_point, helper

NEGLIGIBLE_STOP = 1e-4  # a rule that stops fewer trials, where it is meant to, is not tried
_ROUNDING = 1e-12  # by which an error rate may pass its target


@helper
def _final_success(going: Floats, low: int, high: int, tails: Floats, needed: int) -> float:
    """Return the chance that a trial with `low` up to `high` responses ends with those `needed`.

    `tails[j]` is the chance of at least j further responses, and its last entry is 0.
    """
    chance = 0.0
    for count in range(low, high):
        chance += going[count] * tails[min(max(needed - count, 0), len(tails) - 1)]
    return chance


@helper
def _add_subject(going: Floats, size: int, rate: float) -> None:
    """Turn the chances of each count among `size` − 1 subjects into those among `size`."""
    for count in range(size, 0, -1):
        going[count] = going[count] * (1 - rate) + going[count - 1] * rate
    going[0] *= 1 - rate


@entry_point(
    "i8(f8[:, ::1], i8, f8[::1], f8, f8[:, :, ::1], i8[:, ::1], f8[::1], f8[::1], "
    "b1, b1, i8, f8[::1], i8[:, ::1])"
)
def try_last_looks(
    going_before: Floats,
    size_before: int,
    won_before: Floats,
    cost_before: float,
    tails: Floats,
    usable: Integers,
    targets: Floats,
    weights: Floats,
    is_binding: bool,
    may_succeed: bool,
    least_n: int,
    best: Floats,
    found: Integers,
) -> Any:
    """Try every last look, record each design that beats `best`, and return a count of the work.

    Parameters
    ----------
    going_before, size_before
        The chance that a trial goes on with each count, after the earlier looks, and its size then.
        The rows are for the null, the alternative, and the null as the type I error counts it.
    won_before, cost_before
        The type I error and the power so far, and the weighted expected size so far.
    tails
        By scenario and number of subjects, the chance of at least so many responses.
    usable
        The lowest and the highest count at each size that a threshold for success can ask for.
    targets, weights
        α and the power, and the weight of each scenario's expected size in the cost.
    least_n
        The smallest final size to try.
    best, found
        By final size, the least cost of a design of that size or smaller. Where a design of that
        very size improves on it, `found` gets its look's size, `futile` and `enough`.
    """
    going, work, most_n = going_before.copy(), 0, len(best) - 1
    cost_a_subject = weights[0] * going[0].sum() + weights[1] * going[1].sum()
    needed = usable[0].copy()  # at each final size; each search starts where the last one ended
    below = np.zeros((3, most_n + 2))  # the chance of going on with fewer than so many responses
    for size in range(size_before + 1, most_n):
        cost = cost_before + cost_a_subject * (size - size_before)
        if cost >= best[max(least_n, size + 1)]:
            break
        for row in range(3):
            _add_subject(going[row], size, tails[row % 2, 1, 1])
            for count in range(size + 1):
                below[row, count + 1] = below[row, count] + going[row, count]
        whole = below[:, size + 1]
        for futile in range(-1, size):
            if won_before[1] + whole[1] - below[1, futile + 1] < targets[1] - _ROUNDING:
                break
            if futile >= 0 and below[0, futile + 1] < NEGLIGIBLE_STOP:
                continue
            lowest = max(futile + 2, usable[0, size]) if may_succeed else size + 1
            for enough in range(size + 1, lowest - 1, -1):
                type1, power = whole[2] - below[2, enough], whole[1] - below[1, enough]
                if won_before[0] + type1 > targets[0] + _ROUNDING:
                    break
                is_rule = enough <= usable[1, size] and power >= NEGLIGIBLE_STOP
                if not (is_rule or (enough > size and futile >= 0)):
                    continue
                spare = targets[0] + _ROUNDING - won_before[0] - type1
                lacking = targets[1] - _ROUNDING - won_before[1] - power
                slope = weights[0] * (below[0, enough] - below[0, futile + 1])
                slope += weights[1] * (below[1, enough] - below[1, futile + 1])
                first = futile + 1 if is_binding else 0
                for n in range(max(least_n, size + 1), most_n + 1):
                    total = cost + slope * (n - size)
                    if total >= best[n] - _ROUNDING:
                        break
                    work += enough - first
                    null, alternative = tails[0, n - size], tails[1, n - size]
                    count = needed[n]
                    while (
                        count <= n and _final_success(going[2], first, enough, null, count) > spare
                    ):
                        count += 1
                    while count > usable[0, n] and (
                        _final_success(going[2], first, enough, null, count - 1) <= spare
                    ):
                        count -= 1
                    needed[n] = count
                    reached = _final_success(going[1], futile + 1, enough, alternative, count)
                    if reached >= lacking and count <= usable[1, n]:
                        found[n, 0], found[n, 1], found[n, 2] = size, futile, enough
                        for larger in range(n, most_n + 1):
                            best[larger] = min(best[larger], total)
                        break
    return work
