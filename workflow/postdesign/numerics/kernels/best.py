"""Each of several arms' chance of having the highest mean, and its expected loss, by quadrature.

The arms' posteriors are independent, so for arm j that chance is the integral of its density
times the other arms' distribution functions. All the arms share one grid of panels, whose edges
follow every arm's posterior, so a narrow posterior beside a wide one is resolved too. In each panel
the densities are found at Gauss-Legendre nodes, and the distribution functions come from
integrating the polynomial through those values.

A posterior is a mixture of normals, or of betas. A beta is taken on the logit scale, where it is
smooth even if a shape is below 1.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from postdesign.arrays import Floats, Mask
from postdesign.numerics.kernels.compiler import entry_point, helper

# The panels' edges, in standard deviations from each component's centre.
_EDGES = np.array([-22.0, -11, -6.5, -4, -2, 0, 2, 4, 6.5, 11, 22])
_NODES, _WEIGHTS = legendre.leggauss(6)
# Row i gives the integral from −1 to node i of the polynomial with given values at the nodes.
_UP_TO_NODE = np.ascontiguousarray(
    legendre.legvander(_NODES, len(_NODES))
    @ legendre.legint(np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1)), lbnd=-1)
)
_CLOSEST_EDGES = 0.75  # an edge is skipped if it is nearer than this many sds to the one before
_LOWEST_LOG = -40.0  # a density below the exponential of this is taken as 0


@helper
def _place_edges(mixtures: Floats, is_open: Mask, is_beta: bool, edges: Floats, sds: Floats) -> int:
    """Put the panels' edges in order at the start of `edges`, and return their number."""
    count = 0
    for arm in range(len(mixtures)):
        for part in range(mixtures.shape[1]):
            weight, centre, sd = mixtures[arm, part]
            if not (is_open[arm] and weight > 0):
                continue
            if is_beta:  # a small shape gives the logit a long tail
                a, b = centre, sd
                centre, sd = math.log(a / b), math.sqrt((1 + 1 / a) / a + (1 + 1 / b) / b)
            for steps in _EDGES:
                place, edge = count, centre + steps * sd
                while place and edges[place - 1] > edge:
                    edges[place], sds[place] = edges[place - 1], sds[place - 1]
                    place -= 1
                edges[place], sds[place] = edge, sd
                count += 1
    kept = 1
    for index in range(1, count):
        if edges[index] - edges[kept - 1] > _CLOSEST_EDGES * sds[index] or index == count - 1:
            edges[kept] = edges[index]
            kept += 1
    return kept


@helper
def _place_nodes(
    edges: Floats, count: int, is_beta: bool, points: Floats, softplus: Floats
) -> None:
    """Put the first `count` nodes in `points`, and for betas log(1 + exp(node)) in `softplus`."""
    for i in range(count):
        panel, node = divmod(i, len(_NODES))
        x = edges[panel] + (edges[panel + 1] - edges[panel]) * (_NODES[node] + 1) / 2
        points[i] = x
        if is_beta:
            softplus[i] = max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@helper
def _add_density(
    component: Floats, is_beta: bool, points: Floats, softplus: Floats, count: int, density: Floats
) -> None:
    """Add one component's weighted density at the first `count` points to `density`."""
    weight, first, second = component
    if is_beta:
        log_scale = math.lgamma(first + second) - math.lgamma(first) - math.lgamma(second)
    else:
        log_scale = -math.log(second) - math.log(2 * math.pi) / 2
    for i in range(count):
        if is_beta:
            log_density = log_scale + first * points[i] - (first + second) * softplus[i]
        else:
            log_density = log_scale - ((points[i] - first) / second) ** 2 / 2
        if log_density > _LOWEST_LOG:
            density[i] += weight * math.exp(log_density)


@helper
def _integrate(edges: Floats, panels: int, density: Floats, below: Floats) -> None:
    """Fill `below` with one arm's distribution function, and turn its densities into masses."""
    nodes, so_far = len(_NODES), 0.0
    for panel in range(panels):
        start, half_width = panel * nodes, (edges[panel + 1] - edges[panel]) / 2
        for i in range(nodes):
            within = 0.0
            for j in range(nodes):
                within += _UP_TO_NODE[i, j] * density[start + j]
            below[start + i] = max(so_far + half_width * within, 0.0)
        for i in range(nodes):
            density[start + i] *= half_width * _WEIGHTS[i]
            so_far += density[start + i]


@helper
def _chances(masses: Floats, below: Floats, count: int, is_open: Mask, chances: Floats) -> None:
    """Fill `chances` with each open arm's probability of being the highest of the open arms."""
    for arm in range(len(chances)):
        chances[arm] = 0.0
        for i in range(count if is_open[arm] else 0):
            term = masses[arm, i]
            for other in range(len(chances)):
                if other != arm and is_open[other]:
                    term *= below[other, i]
            chances[arm] += term
    total = chances.sum()
    for arm in range(len(chances)):
        chances[arm] /= total


@entry_point("f8[:, ::1](f8[:, :, :, ::1], b1, b1[:, ::1], f8)")
def chances_of_highest(mixtures: Floats, is_beta: bool, is_open: Mask, level: float) -> Any:
    """Return each arm's probability of being the highest of the open arms, by trial and arm.

    `mixtures` is indexed by trial, arm and component, and holds a weight and two parameters: the
    shapes of a beta, or a mean and an sd. An arm whose probability is below `level` is closed in
    `is_open`, and the others are then judged again without it. It keeps the probability that closed
    it, and an arm that was closed before gets 0. The likeliest arm is never closed.
    """
    trials, arms, parts, _ = mixtures.shape
    edges, sds = np.empty(arms * parts * len(_EDGES)), np.empty(arms * parts * len(_EDGES))
    points, softplus = np.empty(len(edges) * len(_NODES)), np.empty(len(edges) * len(_NODES))
    masses, below = np.empty((arms, len(points))), np.empty((arms, len(points)))
    result, again = np.zeros((trials, arms)), np.empty(arms)
    for trial in range(trials):
        still_open, chances = is_open[trial], result[trial]
        if still_open.sum() <= 1:
            for arm in range(arms):
                chances[arm] = still_open[arm]
            continue
        panels = _place_edges(mixtures[trial], still_open, is_beta, edges, sds) - 1
        count = panels * len(_NODES)
        _place_nodes(edges, count, is_beta, points, softplus)
        for arm in range(arms):
            if still_open[arm]:
                masses[arm, :count] = 0.0
                for component in mixtures[trial, arm]:
                    if component[0] > 0:
                        _add_density(component, is_beta, points, softplus, count, masses[arm])
                _integrate(edges, panels, masses[arm], below[arm])
        _chances(masses, below, count, still_open, chances)
        lowest_kept, has_closed = min(level, chances.max()), False
        for arm in range(arms):
            if still_open[arm] and chances[arm] < lowest_kept:
                still_open[arm], has_closed = False, True
        if has_closed:
            _chances(masses, below, count, still_open, again)
            for arm in range(arms):
                if still_open[arm]:
                    chances[arm] = again[arm]
    return result


@entry_point("f8[:, ::1](f8[:, :, :, ::1], b1)")
def shortfalls_from_highest(mixtures: Floats, is_beta: bool) -> Any:
    """Return the mean amount by which each arm falls short of the highest, by trial and arm.

    `mixtures` is as in `chances_of_highest`. The amount is the integral over x of the probability
    that the arm lies below x while another lies above it.
    """
    trials, arms, parts, _ = mixtures.shape
    edges, sds = np.empty(arms * parts * len(_EDGES)), np.empty(arms * parts * len(_EDGES))
    points, softplus = np.empty(len(edges) * len(_NODES)), np.empty(len(edges) * len(_NODES))
    masses, below = np.empty(len(points)), np.empty((arms, len(points)))
    result, every_arm = np.zeros((trials, arms)), np.ones(arms, np.bool_)
    for trial in range(trials):
        panels = _place_edges(mixtures[trial], every_arm, is_beta, edges, sds) - 1
        count = panels * len(_NODES)
        _place_nodes(edges, count, is_beta, points, softplus)
        for arm in range(arms):
            masses[:count] = 0.0
            for component in mixtures[trial, arm]:
                if component[0] > 0:
                    _add_density(component, is_beta, points, softplus, count, masses)
            _integrate(edges, panels, masses, below[arm])
            total = masses[:count].sum()  # its error would otherwise count over the whole far tail
            for i in range(count):
                below[arm, i] /= total
        for i in range(count):
            panel, node = divmod(i, len(_NODES))
            width = (edges[panel + 1] - edges[panel]) * _WEIGHTS[node] / 2
            if is_beta:  # from the logit to the rate
                width *= math.exp(points[i] - 2 * softplus[i])
            for arm in range(arms):
                others_below = 1.0
                for other in range(arms):
                    if other != arm:
                        others_below *= below[other, i]
                result[trial, arm] += width * below[arm, i] * (1 - others_below)
    return result
