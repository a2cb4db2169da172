"""The mixed model with a normal likelihood for every row, solved at given standard deviations.

The random intercepts are integrated out from the inside: first each cell's, and then each
cluster's. A group of rows with the total weight W, whose intercept has the variance r, keeps the
share 1 / (1 + r W) of its information about what its rows have in common. What remains is a small
system for the coefficients, which Cholesky's method solves. The cost is linear in the rows.

The variances here are ratios to σ². They may be negative, as long as each 1 + r W is positive.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from postdesign.arrays import Floats
from postdesign.numerics.kernels.clusters.trial import SQUARES, TrialRows, row_count
from postdesign.numerics.kernels.compiler import helper, vectorised
from postdesign.numerics.kernels.elementary import log

# A coefficient with a flat prior is left out if the others explain all but this share of it.
_COLLINEAR = 1e-11


class Level(NamedTuple):
    """The groups that share a random intercept: all the cells, or all the clusters.

    Attributes
    ----------
    sums
        Each group's weighted sum of each column of the design, and last the sum of its scores. The
        shape is (coefficient + 1, group). The intercept's sum is the group's total weight.
    kept, variance
        The share of its information that each group keeps, and the variance of its random intercept
        if everything else were known.
    """

    sums: Floats
    kept: Floats
    variance: Floats


class NormalModel(NamedTuple):
    """The sums that the model depends on, and its solution at the latest standard deviations.

    Attributes
    ----------
    cells, clusters
        The two levels of random intercepts.
    products
        The lower triangle of the weighted cross-products of the design, with a last row for the
        scores.
    factor
        The Cholesky factor L of the coefficients' posterior precision. Its last row is Lᵀ times
        their posterior mean.
    prior_mean, prior_precision
        The normal prior of each coefficient. A precision of 0 makes it flat.
    """

    cells: Level
    clusters: Level
    products: Floats
    factor: Floats
    prior_mean: Floats
    prior_precision: Floats


@njit
def empty_model(coefficients: int, clusters: int, periods: int) -> NormalModel:
    """Allocate the space for the model of a trial with this layout."""
    width, cells = coefficients + 1, clusters * periods
    return NormalModel(
        Level(np.zeros((width, cells)), np.zeros(cells), np.zeros(cells)),
        Level(np.zeros((width, clusters)), np.zeros(clusters), np.zeros(clusters)),
        np.zeros((width, width)),
        np.zeros((width, width)),
        np.zeros(coefficients),
        np.zeros(coefficients),
    )


@vectorised
def collect(model: NormalModel, trial: TrialRows) -> None:
    """Add up the rows' present normal likelihoods, by cell and over the whole trial."""
    x, sums, last, rows = trial.x, model.cells.sums, len(trial.x), row_count(trial)
    for j in range(last + 1):
        for cell in range(sums.shape[1]):
            sums[j, cell] = 0
    for row in range(rows):
        for j in range(last):
            sums[j, trial.cell[row]] += trial.weight[row] * x[j, row]
        sums[last, trial.cell[row]] += trial.score[row]
    for j in range(last):
        for k in range(j + 1):
            total = 0.0
            for row in range(rows):
                total += trial.weight[row] * x[j, row] * x[k, row]
            model.products[j, k] = total
        total = 0.0
        for row in range(rows):
            total += trial.score[row] * x[j, row]
        model.products[last, j] = total
    model.products[last, last] = trial.scalars[SQUARES]


@vectorised
def integrate_cells(model: NormalModel, ratio: float) -> float:
    """Begin a solution by integrating out the cells' intercepts, and return the log determinant."""
    cells, by_cluster = model.cells, model.clusters.sums
    width, clusters = by_cluster.shape
    for j in range(width):
        for k in range(j + 1):
            model.factor[j, k] = model.products[j, k]
    log_determinant = integrate(cells, ratio, model.factor)
    for j in range(width):
        total = by_cluster[j]
        for cluster in range(clusters):
            total[cluster] = 0
        for first in range(0, len(cells.kept), clusters):
            kept, sums = cells.kept[first:], cells.sums[j][first:]
            for cluster in range(clusters):
                total[cluster] += kept[cluster] * sums[cluster]
    return log_determinant


@vectorised
def integrate(level: Level, ratio: float, products: Floats) -> float:
    """Take one level's intercepts out of the cross-products, and return the log determinant."""
    sums, (width, groups) = level.sums, level.sums.shape
    if not ratio:
        for group in range(groups):
            level.kept[group], level.variance[group] = 1, 0
        return 0.0
    log_determinant = 0.0
    for group in range(groups):
        inflation = 1 + ratio * sums[0, group]
        level.kept[group], level.variance[group] = 1 / inflation, ratio / inflation
        log_determinant += log(inflation)
    for j in range(width):
        for k in range(j + 1):
            total = 0.0
            for group in range(groups):
                total += level.variance[group] * sums[j, group] * sums[k, group]
            products[j, k] -= total
    return log_determinant


@helper
def solve_coefficients(model: NormalModel, sigma: float) -> float:
    """Finish a solution by adding the prior and factorising, and return its part of the evidence.

    That is the log marginal likelihood, but for the intercepts' log determinants and the constants
    of the likelihoods and of the prior. It is NaN if the data cannot identify the coefficients.
    """
    factor, last, scale = model.factor, len(model.prior_mean), 1 / sigma**2
    for j in range(last + 1):
        for k in range(j + 1):
            factor[j, k] *= scale
    for j in range(last):
        precision, mean = model.prior_precision[j], model.prior_mean[j]
        factor[j, j] += precision
        factor[last, j] += precision * mean
        factor[last, last] += precision * mean**2
    log_determinant = 0.0
    for j in range(last):
        may_be_left_out = 0 < j < last - 1 and not model.prior_precision[j]
        if may_be_left_out and factor[j, j] <= _COLLINEAR * scale * model.products[j, j]:
            continue
        if not factor[j, j] > 0:
            return math.nan
        factor[j, j] = math.sqrt(factor[j, j])
        log_determinant += math.log(factor[j, j])
        for i in range(j + 1, last + 1):
            factor[i, j] /= factor[j, j]
            for k in range(j + 1, i + 1):
                factor[i, k] -= factor[i, j] * factor[k, j]
    return -factor[last, last] / 2 - log_determinant


@helper
def solve(model: NormalModel, cluster_variance: float, period_variance: float) -> float:
    """Solve the model at σ = 1, and return its log marginal likelihood up to a constant."""
    log_determinant = integrate_cells(model, period_variance)
    log_determinant += integrate(model.clusters, cluster_variance, model.factor)
    return solve_coefficients(model, 1.0) - log_determinant / 2


@helper
def write_coefficients(model: NormalModel, means: Floats) -> None:
    """Write the coefficients' posterior means in the latest solution into `means`."""
    factor, count = model.factor, len(means)
    for j in range(count - 1, -1, -1):
        remainder = factor[count, j]
        for i in range(j + 1, count):
            remainder -= factor[i, j] * means[i]
        means[j] = remainder / factor[j, j]


@helper
def effect(model: NormalModel) -> tuple[float, float]:
    """Return the effect's posterior mean and standard deviation, in the latest solution."""
    sd = 1 / model.factor[-2, -2]
    return model.factor[-1, -2] * sd, sd
