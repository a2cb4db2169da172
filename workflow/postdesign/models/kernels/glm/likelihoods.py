"""One pass over a trial's rows for each likelihood.

Each takes the linear predictor and fills, by row, the `score` and the `weight` (the first and
minus the second derivative in it). With an extra parameter v it also fills `cross`, minus the
mixed derivative in log v, and returns the first and minus the second derivative in log v.
Terms that hold no parameter are left out.
"""

import math
from typing import NamedTuple

from postdesign.arrays import Floats
from postdesign.models.kernels.compiler import vectorised
from postdesign.models.kernels.elementary import EXP_LIMIT, exp, log1p


class Rows(NamedTuple):
    """A trial, and room to work on it."""

    likelihood: int
    length: int
    design: Floats  # coefficient, row
    y: Floats
    offset: Floats
    counts_above: Floats  # how many outcomes exceed 0, 1, 2, …
    eta: Floats
    score: Floats
    weight: Floats
    cross: Floats


@vectorised
def bernoulli(count: int, y: Floats, eta: Floats, score: Floats, weight: Floats) -> float:
    # One logarithm of a product serves many rows; each factor is at most 2.
    total, product = 0.0, 1.0
    for i in range(count):
        small = exp(-abs(eta[i]))
        larger_chance = 1.0 / (1.0 + small)
        is_likely = eta[i] > 0
        score[i] = y[i] - (larger_chance if is_likely else small * larger_chance)
        weight[i] = small * larger_chance * larger_chance
        total += (y[i] - 1.0 if is_likely else y[i]) * eta[i]
        product *= 1.0 + small
    return total - math.log(product)


@vectorised
def binomial(rows: Rows) -> float:
    total = 0.0
    for i in range(rows.length):
        eta, events, others = rows.eta[i], rows.y[i], rows.offset[i] - rows.y[i]
        small = exp(-abs(eta))
        chance, rest = (
            (1.0 if eta > 0 else small) / (1 + small),
            (small if eta > 0 else 1.0) / (1 + small),
        )
        rows.score[i] = events * rest - others * chance
        rows.weight[i] = rows.offset[i] * chance * rest
        total += (-others if eta > 0 else events) * eta - rows.offset[i] * log1p(small)
    return total


@vectorised
def poisson(rows: Rows) -> float:
    total = 0.0
    for i in range(rows.length):
        mean = exp(rows.eta[i] + rows.offset[i])
        rows.score[i] = rows.y[i] - mean
        rows.weight[i] = mean
        total += rows.y[i] * rows.eta[i] - mean
    return total


@vectorised
def negative_binomial(rows: Rows, dispersion: float) -> tuple[float, float, float]:
    size = 1 / dispersion
    total = slope = curvature = 0.0
    for i in range(rows.length):
        y, mean = rows.y[i], exp(rows.eta[i] + rows.offset[i])
        log_inflation, shrink = log1p(dispersion * mean), 1 / (1 + dispersion * mean)
        # Where `exp` is capped, the likelihood would otherwise seem to rise again.
        log_inflation += max(rows.eta[i] + rows.offset[i] - EXP_LIMIT, 0.0)
        share = dispersion * mean * shrink
        rows.score[i] = (y - mean) * shrink
        rows.weight[i] = (y + size) * share * shrink
        rows.cross[i] = (y - mean) * shrink * share
        total += y * rows.eta[i] - (y + size) * log_inflation
        slope += size * log_inflation - (y + size) * share
        curvature += size * (log_inflation - 2 * share) + (y + size) * share * shrink
    # Γ(y + size) / Γ(size) is a product over j < y, whose factors the rows share.
    for j in range(len(rows.counts_above)):
        shrink = 1 / (1 + j * dispersion)
        total += rows.counts_above[j] * log1p(j * dispersion)
        slope += rows.counts_above[j] * j * dispersion * shrink
        curvature -= rows.counts_above[j] * j * dispersion * shrink * shrink
    return total, slope, curvature


@vectorised
def weibull(rows: Rows, shape: float) -> tuple[float, float, float]:
    log_shape = math.log(shape)
    total = slope = curvature = 0.0
    for i in range(rows.length):
        y, scaled = rows.y[i], shape * rows.offset[i]
        hazard = exp(rows.eta[i] + scaled)
        rows.score[i] = y - hazard
        rows.weight[i] = hazard
        rows.cross[i] = hazard * scaled
        total += y * (rows.eta[i] + log_shape + scaled) - hazard
        slope += y + (y - hazard) * scaled
        curvature += (hazard * (1 + scaled) - y) * scaled
    return total, slope, curvature
