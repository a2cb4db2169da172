"""The shape of the thresholds over the looks, from Lan and DeMets' spending functions."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.method.roots import first_non_negative

# The type I error that may have been spent by each share of the information.
_SPENDING: dict[str, Callable[[Floats, float], Floats]] = {
    "obrien_fleming": lambda shares, alpha: 2 * ndtr(ndtri(alpha / 2) / np.sqrt(shares)),
    "pocock": lambda shares, alpha: alpha * np.log1p((math.e - 1) * shares),
}
_MOST_ALPHA = 0.25  # with more, the last z comes near 0, and ratios to it mean nothing
_NEGLIGIBLE = 1e-14  # of what a look spends
_LOWEST_Z = -6.0
_NODES_PER_SD = 3
_NODES = 60, 1_000


@cache
def shape(name: str, shares: tuple[float, ...], alpha: float | None, gamma: float) -> Floats:
    """Each interim look's z over the final one's.

    With no `alpha`, the shape is that of the α for which normal theory ends at `gamma`.
    """
    if name == "constant":
        return np.ones(len(shares) - 1)
    if alpha is None:

        def excess(z: float) -> float:
            return float(boundaries(name, shares, ndtr(-z))[-1] - ndtri(gamma))

        lowest = -ndtri(_MOST_ALPHA)
        is_inside = excess(lowest) < 0
        alpha = ndtr(-first_non_negative(excess, lowest, ndtri(gamma), 1e-6)) if is_inside else 1
    found = boundaries(name, shares, min(alpha, _MOST_ALPHA))
    return found[:-1] / found[-1]


def boundaries(name: str, shares: Sequence[float], alpha: float) -> Floats:
    """The z at each analysis that spends α as the function says, for a normal estimate.

    By Armitage's recursion on z√t, a Brownian motion, among the trials that have not stopped.
    """
    spent = np.diff(_SPENDING[name](np.array(shares), alpha), prepend=0)
    steps = np.sqrt(np.diff(shares, prepend=0))
    nodes, masses = np.zeros(1), np.ones(1)
    found: list[float] = []
    for k, share in enumerate(shares):
        if steps[k] == 0:  # two looks at one size
            found.append(found[-1])
            continue
        root = math.sqrt(share)
        found.append(_spending(nodes, masses, steps[k], root, spent[k]))
        if (later := steps[k + 1 :]).any():
            finest = min(steps[k], later[later > 0][0])
            ahead, widths = _simpson(_LOWEST_Z * root, min(found[-1], 9) * root, finest)
            moves = (ahead[:, None] - nodes) / steps[k]
            density = np.exp(-(moves**2) / 2) @ masses / (steps[k] * math.sqrt(2 * math.pi))
            nodes, masses = ahead, density * widths
    return np.array(found)


def _spending(nodes: Floats, masses: Floats, step: float, root: float, wanted: float) -> float:
    """The z that trials at these nodes pass, one step later, with the wanted chance."""
    alone = float(-ndtri(max(wanted, 1e-300)))  # if no trial had stopped before
    if wanted < _NEGLIGIBLE:
        return alone

    def spare(z: float) -> float:
        return math.log(wanted / max(masses @ ndtr((nodes - z * root) / step), 1e-300))

    return first_non_negative(spare, 0, alone + 0.1, 1e-8)


def _simpson(low: float, high: float, sd: float) -> tuple[Floats, Floats]:
    panels = int(np.clip(_NODES_PER_SD * (high - low) / sd, *_NODES))
    weights = np.append(np.tile([2.0, 4.0], panels), 1)
    weights[0] = 1
    return np.linspace(low, high, 2 * panels + 1), weights * (high - low) / (6 * panels)
