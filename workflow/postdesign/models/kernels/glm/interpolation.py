"""Sparing the fits along a grid, where the ones already made say what they would find.

Over a dispersion, or a prior's scale, the posterior's log mass and logit are smooth. A node is
interpolated if the last terms of Newton's formula show that this moves P(H1) by next to nothing.
"""

import math
from typing import NamedTuple

from postdesign.arrays import Floats, Integers
from postdesign.models.kernels.compiler import helper

MAX_FITS = 64
COLUMNS = 6  # the node, the log mass, the logit and three quantiles
NEIGHBOURS = 7

_FEWEST = 4
_TOLERANCE = 6e-5  # in a logit near 0, so a quarter of it in P(H1)


class Fits(NamedTuple):
    table: Floats  # a row for each fit
    filled: Integers  # one number: how many rows
    nearest: Integers  # room for rows of the table
    differences: Floats  # and for as many values


@helper
def record(fits: Fits, node: float, mass: float, logit: float, quantiles: Floats) -> None:
    if fits.filled[0] < MAX_FITS:
        row = fits.table[fits.filled[0]]
        row[0], row[1], row[2] = node, mass, logit
        for j in range(len(quantiles)):
            row[3 + j] = quantiles[j]
        fits.filled[0] += 1


@helper
def interpolate(
    fits: Fits, node: float, log_scale: float, overall: float, quantiles: Floats
) -> tuple[float, float]:
    """The log mass and the logit at a node, or NaN if it must be fitted.

    Its mass times exp(`log_scale`) is at least its share of the whole, whose logit is about
    `overall`.
    """
    used = _find_nearest(fits, node)
    if used == 0 or (used < _FEWEST and fits.table[fits.nearest[0], 0] != node):
        return math.nan, math.nan
    mass, mass_error = _newton(fits, used, node, 1)
    logit, logit_error = _newton(fits, used, node, 2)
    share = math.exp(min(mass + mass_error + log_scale, 0.0))
    error = logit_error + mass_error * min(abs(logit - overall) + 0.05, 1.0)
    size = min(abs(logit), abs(overall))
    allowed = _TOLERANCE * min(math.cosh(min(size, 20.0) / 2) ** 2, 10 * (1 + size))
    # A node of no weight may still be all of a far tail.
    if not (share * error < allowed and error < 0.02 * (1 + abs(logit))):
        return math.nan, math.nan
    for j in range(len(quantiles)):
        quantiles[j] = _newton(fits, used, node, 3 + j)[0]
    return mass, logit


@helper
def _find_nearest(fits: Fits, node: float) -> int:
    """Fill `nearest`, in order of distance. Returns how many there are."""
    used, nodes, nearest = 0, fits.table[:, 0], fits.nearest
    for row in range(fits.filled[0]):
        place = used
        while place and abs(nodes[row] - node) < abs(nodes[nearest[place - 1]] - node):
            if place < NEIGHBOURS:
                nearest[place] = nearest[place - 1]
            place -= 1
        if place < NEIGHBOURS:
            nearest[place] = row
        used = min(used + 1, NEIGHBOURS)
    return used


@helper
def _newton(fits: Fits, used: int, node: float, column: int) -> tuple[float, float]:
    """The polynomial through the nearest fits, and its likely error."""
    table, nearest, differences = fits.table, fits.nearest, fits.differences
    for i in range(used):
        differences[i] = table[nearest[i], column]
    value, product, term, before = differences[0], 1.0, 0.0, 0.0
    for order in range(1, used):
        product *= node - table[nearest[order - 1], 0]
        if product == 0:
            break
        for i in range(used - order):
            span = table[nearest[i + order], 0] - table[nearest[i], 0]
            differences[i] = (differences[i + 1] - differences[i]) / span
        term, before = differences[0] * product, term
        value += term
    # The last term alone may be small by chance.
    return value, max(abs(term), 0.05 * abs(before))
