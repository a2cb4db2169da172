"""The effect's posterior as a mixture of nearly normal distributions, one for each node."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from postdesign.arrays import Floats, Integers
from postdesign.numerics.kernels.compiler import helper
from postdesign.numerics.kernels.elementary import log_add, log_normal_cdf

MOST_NODES = 200_000
# The columns of `NodeMixture.nodes`. The first three are the log masses of a node's whole
# posterior, of its part inside H1, and of its part outside.
WHOLE, INSIDE, OUTSIDE, _MEAN, _SD, _SKEWNESS, _KURTOSIS = range(7)
_QUANTILE_TOLERANCE = 1e-7  # in probability


class NodeMixture(NamedTuple):
    """The `nodes`, the number of them `filled` as an array of one, and the bounds of H1."""

    nodes: Floats
    filled: Integers
    lower: float
    upper: float


@njit
def empty_mixture(lower: float, upper: float) -> NodeMixture:
    """Allocate a mixture with no nodes."""
    return NodeMixture(np.empty((MOST_NODES, 7)), np.zeros(1, np.int64), lower, upper)


@helper
def add(mixture: NodeMixture, log_mass: float, shape: tuple[float, float, float, float]) -> None:
    """Add a node with this mean, sd, skewness and excess kurtosis."""
    node = mixture.nodes[mixture.filled[0]]
    mixture.filled[0] += 1
    node[_MEAN], node[_SD], node[_SKEWNESS], node[_KURTOSIS] = shape
    low, high = _deviate(node, mixture.lower), _deviate(node, mixture.upper)
    if low + high > 0:  # mirrored, because only the left tail keeps its precision
        low, high = -high, -low
    inside, outside = log_normal_cdf(high), log_normal_cdf(-high)
    if low > -math.inf:
        below = log_normal_cdf(low)
        inside += math.log(-math.expm1(min(below - inside, -1e-16)))
        outside = log_add(outside, below)
    node[WHOLE], node[INSIDE], node[OUTSIDE] = log_mass, log_mass + inside, log_mass + outside


@helper
def _deviate(node: Floats, value: float) -> float:
    """Return Φ⁻¹ of a node's distribution function, by the Cornish-Fisher expansion.

    The expansion would turn back far out in a tail, so its correction is held constant from there.
    """
    z, skewness, kurtosis = (value - node[_MEAN]) / node[_SD], node[_SKEWNESS], node[_KURTOSIS]
    if not (skewness or kurtosis):
        return z
    on_cube, on_x = skewness**2 / 9 - kurtosis / 24, kurtosis / 8 - 7 * skewness**2 / 36
    farthest = 1 / max(abs(skewness) / 1.5, math.sqrt(9 * abs(on_cube)), 0.05)
    x = min(max(z, -farthest), farthest)
    return z - skewness * (x**2 - 1) / 6 + on_x * x + on_cube * x**3


@helper
def log_total(mixture: NodeMixture, column: int) -> float:
    """Return the log of the sum over all nodes of one of their masses."""
    highest, total = -math.inf, 0.0
    for k in range(mixture.filled[0]):
        highest = max(highest, mixture.nodes[k, column])
    for k in range(mixture.filled[0]):
        total += math.exp(mixture.nodes[k, column] - highest)
    return highest + math.log(total)


@helper
def quantile(mixture: NodeMixture, level: float) -> float:
    """Return a quantile of the mixture by Newton's method, which bisects if it leaves a bracket."""
    total, low, high, value = log_total(mixture, WHOLE), math.inf, -math.inf, 0.0
    for k in range(mixture.filled[0]):
        node = mixture.nodes[k]
        low, high = min(low, node[_MEAN] - 6 * node[_SD]), max(high, node[_MEAN] + 6 * node[_SD])
        value += math.exp(node[WHOLE] - total) * (node[_MEAN] + 4 * (level - 0.5) * node[_SD])
    for _ in range(200):
        excess, density = -level, 0.0
        for k in range(mixture.filled[0]):
            node = mixture.nodes[k]
            share, z = math.exp(node[WHOLE] - total), _deviate(node, value)
            excess += share * math.erfc(-z / math.sqrt(2)) / 2
            density += share * math.exp(-(z**2) / 2) / (node[_SD] * math.sqrt(2 * math.pi))
        if abs(excess) < _QUANTILE_TOLERANCE:
            break
        low, high = (low, value) if excess > 0 else (value, high)
        value -= excess / density
        if not low < value < high:
            value = (low + high) / 2
    return value
