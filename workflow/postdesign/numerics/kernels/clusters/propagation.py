"""Expectation propagation: a normal likelihood in place of each binomial or Poisson one.

Each row's normal likelihood is chosen so that the row's linear predictor keeps its posterior mean
and variance if the true likelihood is put back (Minka 2001). With small clusters and rare events
that is far more accurate than Laplace's method, which matches only the curvature at a mode.

The third and fourth cumulants, which are left unmatched, then correct the effect's posterior for
its skewness and its tails (Opper, Paquet and Winther 2013).
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.polynomial.hermite_e import hermegauss

from postdesign.arrays import Floats
from postdesign.numerics.kernels.clusters.codes import Outcome
from postdesign.numerics.kernels.clusters.normal_model import (
    NormalModel,
    collect,
    effect,
    solve,
    write_coefficients,
)
from postdesign.numerics.kernels.clusters.trial import (
    TrialRows,
    row_count,
    start_from_observed_rates,
)
from postdesign.numerics.kernels.compiler import helper, inlined, vectorised
from postdesign.numerics.kernels.elementary import exp, log, log1p

_MOST_SWEEPS = 300
# A sweep is the last if it moves no row's mean by more than this many of its standard deviations,
# nor the coefficients by more than this many of theirs. What is then left is of the second order.
_TOLERANCE = 0.15
_FAR = 2.0  # in standard deviations; quadrature cannot follow a mean that moves further


def _normal_rules() -> tuple[Floats, Floats, Floats]:
    """Return quadrature rules for a standard normal, end to end: nodes, weights and first indices.

    The last is evenly spaced, which suits a likelihood that is a step on the scale of the normal.
    """
    even = np.linspace(-7, 7, 113)
    rules = [*map(hermegauss, (5, 8, 14, 32)), (even, np.exp(-(even**2) / 2))]
    nodes, weights = zip(*((z, w / w.sum()) for z, w in rules), strict=True)
    return np.concatenate(nodes), np.concatenate(weights), np.cumsum([0, *map(len, nodes)])


_NODES, _WEIGHTS, _FIRST_NODE = _normal_rules()
_WIDEST = np.array([0.4, 0.9, 1.4, 2.2])  # the linear predictor's sd that each rule can take


class Predictors(NamedTuple):
    """The posterior of each row's linear predictor.

    Attributes
    ----------
    mean, sd
        Its mean and standard deviation under the normal likelihoods.
    loadings
        Its covariance with each of some independent standard normals that make up the coefficients,
        with shape (coefficient, row). The last of them is the standardised effect.
    moments
        Its moments of order 0 to 4 with the row's true likelihood put back, after standardising.
    log_likelihood
        The row's true log likelihood at the mean.
    third, fourth
        Those cumulants, over sd⁶ and sd⁸. They are the log likelihood's derivatives, smoothed.
    coefficients
        The coefficients' posterior means at the latest two solutions, to see how far they move.
    """

    mean: Floats
    sd: Floats
    loadings: Floats
    moments: Floats
    log_likelihood: Floats
    third: Floats
    fourth: Floats
    coefficients: Floats


@njit
def empty_predictors(coefficients: int, rows: int) -> Predictors:
    """Allocate the space for the predictors of up to so many rows."""
    by_row, loadings = np.zeros((5, rows)), np.zeros((coefficients, rows))
    moments, latest = np.zeros((5, rows)), np.zeros((2, coefficients))
    return Predictors(
        by_row[0], by_row[1], loadings, moments, by_row[2], by_row[3], by_row[4], latest
    )


@helper
def propagate(
    trial: TrialRows,
    model: NormalModel,
    predictors: Predictors,
    variances: tuple[float, float],
    refinement: float,
) -> float:
    """Match every row's normal likelihood, and return the log marginal likelihood of the trial.

    `variances` are those of the clusters' and of the cells' intercepts. The sweeps start from the
    present likelihoods, or else afresh with shorter steps, and leave `model` solved. The result is
    NaN if they do not converge.
    """
    for longest_step in (1.0, 0.3, 0.1):
        log_evidence = _sweep(trial, model, predictors, variances, refinement, longest_step)
        if math.isfinite(log_evidence):
            return log_evidence
        start_from_observed_rates(trial)
        collect(model, trial)
    return math.nan


@helper
def _sweep(
    trial: TrialRows,
    model: NormalModel,
    predictors: Predictors,
    variances: tuple[float, float],
    refinement: float,
    longest_step: float,
) -> float:
    """Sweep until the likelihoods match, moving each by at most this share of its mismatch."""
    log_evidence, step, previous = solve(model, *variances), longest_step, math.inf
    _movement_of_coefficients(model, predictors.coefficients)
    for sweep in range(_MOST_SWEEPS):
        if math.isnan(log_evidence):
            break
        _find_predictors(trial, model, predictors)
        _find_moments(trial, predictors, refinement > 1)
        correction, movement = _match_likelihoods(trial, predictors, step)
        corrected = log_evidence + correction
        collect(model, trial)
        log_evidence = solve(model, *variances)
        movement = max(movement, _movement_of_coefficients(model, predictors.coefficients) / step)
        if movement < _TOLERANCE / refinement**3:
            return corrected
        # All rows move at once, so those that say the same thing can overshoot together.
        is_stalled = sweep > 1 and movement > 0.9 * previous
        step = max(step / 2, longest_step / 10) if is_stalled else min(1.2 * step, longest_step)
        previous = movement
    return math.nan


@helper
def _movement_of_coefficients(model: NormalModel, coefficients: Floats) -> float:
    """Note the coefficients' means, and return how far they moved, in standard deviations."""
    factor, count, squares = model.factor, coefficients.shape[1], 0.0
    for j in range(count):
        coefficients[1, j] = coefficients[0, j]
    write_coefficients(model, coefficients[0])
    for j in range(count):
        moved = 0.0
        for i in range(j, count):
            moved += factor[i, j] * (coefficients[0, i] - coefficients[1, i])
        squares += moved**2
    return math.sqrt(squares)


@vectorised
def _find_predictors(trial: TrialRows, model: NormalModel, predictors: Predictors) -> None:
    """Compute each linear predictor's mean, standard deviation and loadings, in a solved model."""
    cells, clusters, factor, rows = model.cells, model.clusters, model.factor, row_count(trial)
    loadings, mean, sd, last = predictors.loadings, predictors.mean, predictors.sd, len(trial.x)
    for row in range(rows):
        cell, cluster = trial.cell[row], trial.cluster[row]
        # Given the coefficients, each random intercept is a share of its group's residuals.
        of_cell, of_cluster = cells.variance[cell], cells.kept[cell] * clusters.variance[cluster]
        for j in range(last):
            absorbed = of_cell * cells.sums[j, cell] + of_cluster * clusters.sums[j, cluster]
            loadings[j, row] = trial.x[j, row] - absorbed
        mean[row] = of_cell * cells.sums[last, cell] + of_cluster * clusters.sums[last, cluster]
        sd[row] = of_cell + of_cluster * cells.kept[cell]  # a variance, until the last loop
    for j in range(last):
        for k in range(j):
            multiple = factor[j, k]
            for row in range(rows):
                loadings[j, row] -= multiple * loadings[k, row]
        scale, centre = 1 / factor[j, j], factor[last, j]
        for row in range(rows):
            loadings[j, row] *= scale
            mean[row] += loadings[j, row] * centre
            sd[row] += loadings[j, row] ** 2
    for row in range(rows):
        sd[row] = math.sqrt(sd[row])


@inlined
def _log_likelihood(is_binomial: bool, y: float, size: float, eta: float) -> float:
    """Return a row's binomial or Poisson log likelihood, up to a constant."""
    if is_binomial:
        return y * eta - size * ((eta if eta > 0 else 0.0) + log1p(exp(-abs(eta))))
    return y * eta - size * exp(eta)


@vectorised
def _find_moments(trial: TrialRows, predictors: Predictors, is_refined: bool) -> None:
    """Compute each predictor's moments with its true likelihood in place of its normal one."""
    y, size, weight, score, rows = trial.y, trial.size, trial.weight, trial.score, row_count(trial)
    mean, sd, at_mean = predictors.mean, predictors.sd, predictors.log_likelihood
    moments, ratios = predictors.moments, predictors.third  # the latter is free until it is matched
    is_binomial, widest, rule = trial.outcome == Outcome.BINOMIAL, 0.0, 0
    for row in range(rows):
        at_mean[row] = _log_likelihood(is_binomial, y[row], size[row], mean[row])
    for row in range(rows):
        widest = max(widest, sd[row])
        for order in range(5):
            moments[order, row] = 0
    while rule < len(_WIDEST) and widest * (1 + is_refined) > _WIDEST[rule]:
        rule += 1
    for node in range(_FIRST_NODE[rule], _FIRST_NODE[rule + 1]):
        z, share = _NODES[node], _WEIGHTS[node]
        for row in range(rows):
            shift = z * sd[row]
            true = _log_likelihood(is_binomial, y[row], size[row], mean[row] + shift) - at_mean[row]
            ratios[row] = exp(true - shift * (score[row] - weight[row] * (mean[row] + shift / 2)))
        for order in range(5):
            for row in range(rows):
                moments[order, row] += share * ratios[row]
            share *= z


@helper
def _match_likelihoods(
    trial: TrialRows, predictors: Predictors, step: float
) -> tuple[float, float]:
    """Move each normal likelihood by the share `step` of the way to the one that matches.

    Return what the true likelihoods add to the log marginal likelihood, and the largest mismatch.
    """
    moments, correction, largest = predictors.moments, 0.0, 0.0
    for row in range(row_count(trial)):
        eta, scale, per_mass = predictors.mean[row], 1 / predictors.sd[row], 1 / moments[0, row]
        weight, score = trial.weight[row], trial.score[row]
        correction += predictors.log_likelihood[row] - eta * (score - weight * eta / 2)
        correction += log(moments[0, row])
        mean, second = moments[1, row] * per_mass, moments[2, row] * per_mass
        third, fourth = moments[3, row] * per_mass, moments[4, row] * per_mass
        variance = second - mean**2
        fourth += mean * (mean * (6 * second - 3 * mean**2) - 4 * third) - 3 * variance**2
        third -= mean * (3 * variance + mean**2)
        predictors.third[row], predictors.fourth[row] = third * scale**3, fourth * scale**4
        if abs(mean) < _FAR and variance > 0.1:
            new_weight = max(weight + (1 / variance - 1) * scale**2, 0.0)
            slope = score - weight * eta + mean / variance * scale
            largest = max(largest, abs(mean), abs(variance - 1) / 2)
        else:
            slope, new_weight = _slope_and_curvature(trial, row, eta)
            largest = max(largest, _FAR)
        trial.weight[row] += step * (new_weight - weight)
        trial.score[row] += step * (slope + new_weight * eta - score)
    return correction, largest


@helper
def _slope_and_curvature(trial: TrialRows, row: int, eta: float) -> tuple[float, float]:
    """Return a row's first derivative and minus its second, for a step of Newton's method."""
    rate = exp(eta)
    spread = 1 / (1 + rate) if trial.outcome == Outcome.BINOMIAL else 1.0
    expected = trial.size[row] * rate * spread
    return trial.y[row] - expected, expected * spread


@vectorised
def shape_of_effect(
    trial: TrialRows, model: NormalModel, predictors: Predictors
) -> tuple[float, float, float, float]:
    """Return the effect's corrected sd, its skewness and excess kurtosis, and their roughness.

    Each row's unmatched cumulants add to the effect's. Each pair of rows adds to its variance and
    its kurtosis too, through the coefficients that they share. The roughness is the size of these
    second-order terms before any cancel, and the result can be trusted only if it is small.
    """
    loadings, third, rows = predictors.loadings, predictors.third, row_count(trial)
    last, on_effect = len(loadings) - 1, loadings[-1]
    of_pairs = on_tails = skewness = 0.0
    for j in range(last + 1):
        for k in range(j + 1):
            total = 0.0
            for row in range(rows):
                total += third[row] * on_effect[row] * loadings[j, row] * loadings[k, row]
            of_pairs += total**2 if j == k else 2 * total**2
            on_tails += total**2 if j == last else 0.0
            skewness = total  # the last of these sums, which has the effect's loading three times
    kurtosis = with_itself = on_own_tails = 0.0
    for row in range(rows):
        shared = 0.0
        for j in range(last + 1):
            shared += loadings[j, row] ** 2
        kurtosis += predictors.fourth[row] * on_effect[row] ** 4
        with_itself += (third[row] * on_effect[row] * shared) ** 2
        on_own_tails += (third[row] * on_effect[row] ** 2) ** 2 * shared
    variance, roughness = 1 + (of_pairs - with_itself) / 2, of_pairs + abs(kurtosis)
    kurtosis += 3 * (on_tails - on_own_tails)
    sd = effect(model)[1] * math.sqrt(variance)
    return sd, skewness / variance**1.5, kurtosis / variance**2, roughness
