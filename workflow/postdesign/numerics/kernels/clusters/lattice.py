"""The integral over the standard deviations, by the trapezoid rule on a lattice around the mode.

The rule is very accurate for a smooth density, even with steps of over a standard deviation. The
lattice has no fixed extent. From the mode it spreads to the neighbours of every node that adds to
the posterior probability of H1, or to that of its complement. So it follows a long tail, such as
that of an ICC near 0, and a small probability is as precise as a large one.

If a coefficient's prior conflicts with the data, the random intercepts can take up the gap. That
makes a second mode, at an sd as large as the gap, so the lattice also starts from nodes out there.

With few events, the effect's posterior at a node is too far from normal. Its normal prior is then
written as a sum of narrow normal pieces, each of which gives a nearly normal posterior. The centre
of the piece takes the axis of σ, which such outcomes do not have.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from postdesign.arrays import Floats, Integers
from postdesign.numerics.kernels.clusters.codes import SIGMA, Outcome
from postdesign.numerics.kernels.clusters.mixture import (
    INSIDE,
    MOST_NODES,
    OUTSIDE,
    WHOLE,
    NodeMixture,
    add,
)
from postdesign.numerics.kernels.clusters.mode import find_mode
from postdesign.numerics.kernels.clusters.node import Fit, fit_at
from postdesign.numerics.kernels.clusters.normal_model import write_coefficients
from postdesign.numerics.kernels.compiler import helper
from postdesign.numerics.kernels.positive import is_known, to_unbounded

# The most steps from the mode along each axis, if up to two axes are used, and if all three are.
_MOST_STEPS, _MOST_STEPS_OF_THREE = (511, 511, 511), (255, 63, 63)
# A step is about this many of the posterior's sds, but less than the longest, which is what it
# takes to resolve the edge where an sd becomes too large for the data.
_SDS_PER_STEP, _LONGEST_STEP = 1.4, 0.8
_LARGEST_DROP = 30.0  # the lattice stops where the log density is this far below its highest
_CONFLICT = 3.0  # in a prior's sds; a coefficient further than this from its mean conflicts with it
_ROUGHEST = 0.05  # about the roughness of 20 events in each arm; past it, the prior is split
_WIDEST_PIECE = 0.5  # an sd of the log odds or the log rate, within which no likelihood bends much
_STEP_OF_PIECES = 1.5  # in their sds, at which their sum ripples by 0.03%
_EVEN_RANGE = 20.0  # the pieces thin out beyond this, where only a vague prior reaches


class Lattice(NamedTuple):
    """The placing of a lattice, and the working space for visiting it.

    Attributes
    ----------
    centre, steps
        The coordinates of the mode, and the step along each axis. It is 0 if the axis is not used.
    point
        The coordinates of the node in hand.
    highest
        The highest log masses that any node has had in this trial: whole, inside H1 and outside.
    reached, waiting
        The indices of the nodes that have been reached, and a stack of those not yet fitted.
    is_reached
        Whether each index has been reached.
    """

    centre: Floats
    steps: Floats
    point: Floats
    highest: Floats
    reached: Integers
    waiting: Integers
    is_reached: Integers


@njit
def empty_lattice(fit: Fit) -> Lattice:
    """Allocate a lattice in which no node has been reached, with the axes that the fit may use."""
    is_used = fit.sd_priors[:, 0] != fit.sd_priors[:, 1]
    is_used[SIGMA] |= fit.trial.outcome != Outcome.NORMAL
    reach = (
        np.array(_MOST_STEPS_OF_THREE) * int(fit.refinement)
        if is_used.all()
        else np.array(_MOST_STEPS)
    )
    i, j, m = 2 * np.where(is_used, reach, 1) + 1
    vectors = np.zeros((4, 3))
    reached, waiting = np.empty((MOST_NODES, 3), np.int64), np.empty(MOST_NODES, np.int64)
    is_reached = np.zeros((i, j, m), np.int8)
    return Lattice(vectors[0], vectors[1], vectors[2], vectors[3], reached, waiting, is_reached)


@helper
def integrate_sds(
    fit: Fit, lattice: Lattice, mixture: NodeMixture, log_weight: float, negligible: float
) -> bool:
    """Add the nodes under the model's present prior to the mixture, and return whether that worked.

    `log_weight` is that of this component of the prior. The lattice does not spread from a node
    whose masses are under the share `negligible` of the highest.
    """
    mean, sd, roughness = find_mode(fit, lattice.centre, lattice.steps)
    if math.isnan(roughness):
        return False
    for axis in range(3):
        step = (_SDS_PER_STEP * lattice.steps[axis]) ** -2 + _LONGEST_STEP**-2
        lattice.steps[axis] = 0 if is_known(fit.sd_priors[axis]) else step**-0.5 / fit.refinement
    piece = 0.0
    if roughness > (_ROUGHEST if fit.refinement == 1 else 0):
        piece = min(sd / 2, _WIDEST_PIECE) / fit.refinement
        lattice.centre[SIGMA] = _EVEN_RANGE * math.asinh(mean / _EVEN_RANGE)
        lattice.steps[SIGMA] = _STEP_OF_PIECES * piece
    return _spread(fit, lattice, mixture, log_weight, math.log(negligible), piece)


@helper
def _spread(
    fit: Fit, lattice: Lattice, mixture: NodeMixture, log_weight: float, margin: float, piece: float
) -> bool:
    """Fit the nodes depth first, so that each starts from the likelihoods of a neighbour."""
    model, highest = fit.model, lattice.highest
    prior = model.prior_mean[-1], model.prior_precision[-1]
    reached, waiting = _push_toward_conflict(fit, lattice)
    reached, waiting = _push(lattice, (0, 0, 0), reached, waiting)
    is_sound = True
    while waiting and is_sound:
        waiting -= 1
        index = lattice.reached[lattice.waiting[waiting]]
        log_mass = log_weight + _move_to(lattice, index, piece > 0)
        if piece:
            log_mass += _take_piece(fit, lattice.point[SIGMA], piece, prior)
        log_density, shape, _ = fit_at(fit, lattice.point)
        if log_density == -math.inf:
            continue
        is_sound = not math.isnan(log_density) and max(reached + 6, mixture.filled[0]) < MOST_NODES
        if not is_sound:
            break
        add(mixture, log_mass + log_density, shape)
        node = mixture.nodes[mixture.filled[0] - 1]
        for column in (WHOLE, INSIDE, OUTSIDE):
            highest[column] = max(highest[column], node[column])
        adds = max(node[INSIDE] - highest[INSIDE], node[OUTSIDE] - highest[OUTSIDE]) > margin
        if (adds or not index.any()) and node[WHOLE] > highest[WHOLE] - _LARGEST_DROP:
            for axis in range(3):
                is_sound = is_sound and abs(index[axis]) < lattice.is_reached.shape[axis] // 2
                for sign in (1, -1):
                    if lattice.steps[axis] and is_sound:
                        reached, waiting = _push(
                            lattice, _next(index, axis, sign), reached, waiting
                        )
    for k in range(reached):
        i, j, m = lattice.reached[k]
        lattice.is_reached[i, j, m] = 0
    return is_sound and mixture.filled[0] > 0


@helper
def _push_toward_conflict(fit: Fit, lattice: Lattice) -> tuple[int, int]:
    """Start the stack with a line of nodes along each sd, out to past any prior's conflict."""
    model, means, gap = fit.model, fit.predictors.coefficients[0], 0.0
    write_coefficients(model, means)
    for j in range(len(means)):
        distance = abs(means[j] - model.prior_mean[j])
        if distance**2 * model.prior_precision[j] > _CONFLICT**2:
            gap = max(gap, distance)
    reached = waiting = 0
    for axis in range(3):
        if gap and not is_known(fit.sd_priors[axis]):
            farthest = to_unbounded(
                fit.sd_priors[axis], min(2 * gap, 0.99 * fit.sd_priors[axis, 1])
            )
            steps = int((farthest - lattice.centre[axis]) / lattice.steps[axis])
            for k in range(min(steps, lattice.is_reached.shape[axis] // 2 - 1), 0, -1):
                index = k * (axis == 0), k * (axis == 1), k * (axis == 2)
                reached, waiting = _push(lattice, index, reached, waiting)
    return reached, waiting


@helper
def _next(index: Integers, axis: int, sign: int) -> tuple[int, int, int]:
    """Return the index of a neighbour, one step along an axis."""
    i, j, m = index
    return i + sign * (axis == 0), j + sign * (axis == 1), m + sign * (axis == 2)


@helper
def _push(
    lattice: Lattice, index: tuple[int, int, int], reached: int, waiting: int
) -> tuple[int, int]:
    """Put a node on the stack unless it was reached before, and return the two new counts."""
    if lattice.is_reached[index]:  # a negative index counts from the far end
        return reached, waiting
    lattice.is_reached[index], lattice.waiting[waiting] = 1, reached
    for axis in range(3):
        lattice.reached[reached, axis] = index[axis]
    return reached + 1, waiting + 1


@helper
def _move_to(lattice: Lattice, index: Integers, has_pieces: bool) -> float:
    """Set the point to a node's coordinates, and return the log of the volume that it stands for.

    The steps lengthen toward an sd of 0, where the likelihood is flat and the tail is long. At the
    mode they are a tenth longer than far above it, and that excess grows e-fold with each 1.3
    below.
    """
    volume = 1.0
    for axis in range(3):
        step, centre = lattice.steps[axis], lattice.centre[axis]
        offset = index[axis] * step
        if has_pieces and axis == SIGMA:
            lattice.point[axis] = _EVEN_RANGE * math.sinh((centre + offset) / _EVEN_RANGE)
            volume *= step * math.cosh((centre + offset) / _EVEN_RANGE)
        elif step:
            stretch = math.exp(-offset / 1.3)
            lattice.point[axis] = centre + offset - 0.13 * (stretch - 1)
            volume *= step * (1 + 0.1 * stretch)
    return math.log(volume)


@helper
def _take_piece(fit: Fit, centre: float, piece: float, prior: tuple[float, float]) -> float:
    """Make a narrow piece the effect's prior, and return the log weight of that piece.

    `prior` is the mean and the precision of the whole. The weight replaces the whole's normalising
    constant by the piece's, since the solver leaves both out.
    """
    mean, precision = prior
    fit.model.prior_mean[-1], fit.model.prior_precision[-1] = centre, piece**-2
    variance = 1 / precision - piece**2
    constants = 2 * math.pi * variance * precision * piece**2
    return -((centre - mean) ** 2 / variance + math.log(constants)) / 2
