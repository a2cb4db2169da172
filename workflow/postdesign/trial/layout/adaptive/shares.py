"""The chances with which the next subjects are randomised to each arm."""

import numpy as np

from postdesign.arrays import Floats, Mask

_LEAST_CHANCE = 1e-12  # of being the best, so that arms with none still have a ratio


def adaptive_shares(
    chances: Floats, is_open: Mask, power: float, floor: float, whole: float
) -> Floats:
    """Share `whole` among the open arms, in proportion to a power of their chances of being best.

    An arm that would get less than `floor` gets just that, and the others share the rest in the
    same proportions. That may push another under the floor, so it is repeated. The arrays are by
    arm and trial, and a trial with no open arm gets only zeros.
    """
    weights = np.where(is_open, np.maximum(chances, _LEAST_CHANCE) ** power, 0)
    is_on_floor = np.zeros_like(is_open)
    for _ in weights:
        free = np.where(is_on_floor, 0, weights)
        rest = whole - floor * is_on_floor.sum(axis=0)
        shares = np.where(is_on_floor, floor, rest * free / np.maximum(free.sum(axis=0), 1e-300))
        is_on_floor |= is_open & (shares < floor)
    return np.where(is_on_floor, floor, shares)
