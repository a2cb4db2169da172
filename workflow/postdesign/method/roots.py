"""Where a function turns non-negative.

SciPy's root finders may stop on either side of a root, where a design needs the safe one; and
importing them takes longer than most searches.
"""

from collections.abc import Callable

_PATIENCE = 25


def first_non_negative(
    function: Callable[[float], float], short: float, enough: float, tolerance: float
) -> float:
    """A point where `function` is at least 0, within `tolerance` of one where it is not.

    False position with the Illinois rule, from a point of each kind. That crawls along a flat
    stretch, as tied data give, so it turns to bisection after `_PATIENCE` steps.
    """
    at_short, at_enough = function(short), function(enough)
    moved, steps = None, 0
    while abs(enough - short) > tolerance:
        # At least a little way in from each end, so that the last step closes the bracket.
        inset = min(0.9 * tolerance / abs(enough - short), 0.5)
        share = at_short / (at_short - at_enough) if steps < _PATIENCE else 0.5
        point = short + min(max(share, inset), 1 - inset) * (enough - short)
        steps += 1
        value = function(point)
        if value >= 0:
            at_short /= 2 if moved == "enough" else 1
            enough, at_enough, moved = point, value, "enough"
        else:
            at_enough /= 2 if moved == "short" else 1
            short, at_short, moved = point, value, "short"
    return enough
