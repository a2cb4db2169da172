"""One trial's data, with the working space in which it is fitted."""

from typing import NamedTuple

import numpy as np
from numba import njit

from postdesign.arrays import Floats, Integers
from postdesign.numerics.kernels.clusters.codes import Outcome
from postdesign.numerics.kernels.compiler import helper

# The entries of `TrialRows.scalars`.
ROWS, SUBJECTS, SQUARES, ORIGIN = range(4)


class TrialRows(NamedTuple):
    """The rows of one trial that have any subjects, and a normal likelihood for each of them.

    That likelihood is exp(score × η − weight × η² / 2), where η is the row's linear predictor. For
    a normal outcome it is the true one at σ = 1. For any other, `propagation` chooses it.

    Attributes
    ----------
    outcome
        The code of the outcome's distribution.
    scalars
        The number of rows in use. For a normal outcome, also the number of subjects, the sum of
        their squared outcomes, and the mean that was first subtracted from those.
    x
        The design matrix, with shape (coefficient, row). The intercept is first, the effect last.
    y, size, weight, score
        Each row's total outcome, its size, and its normal likelihood.
    cell, cluster
        The index of each row's cell and cluster. The cells are numbered period by period.
    """

    outcome: int
    scalars: Floats
    x: Floats
    y: Floats
    size: Floats
    weight: Floats
    score: Floats
    cell: Integers
    cluster: Integers


@njit
def empty_trial(outcome: int, coefficients: int, rows: int) -> TrialRows:
    """Allocate the space for a trial with up to so many rows."""
    values, indices = np.zeros((4, rows)), np.zeros((2, rows), np.uint64)
    x = np.zeros((coefficients, rows))
    return TrialRows(
        outcome, np.zeros(4), x, values[0], values[1], values[2], values[3], indices[0], indices[1]
    )


@helper
def row_count(trial: TrialRows) -> int:
    """Return the number of rows in use."""
    return int(trial.scalars[ROWS])


@helper
def load(
    trial: TrialRows, y: Floats, size: Floats, squares: float, covariates: Floats, treated: Floats
) -> None:
    """Put one trial's data into `trial`, and give each row its first normal likelihood.

    `y` and `size` have shape (cluster, period, member), and `covariates` has a further last axis.
    `treated` has shape (cluster, period). `squares` is the sum of squares within the rows.
    """
    clusters, periods, members = y.shape
    row = 0
    for period in range(periods):
        for cluster in range(clusters):
            for member in range(members):
                if size[cluster, period, member] > 0:
                    trial.y[row] = y[cluster, period, member]
                    trial.size[row] = size[cluster, period, member]
                    trial.cell[row], trial.cluster[row] = period * clusters + cluster, cluster
                    for j in range(periods):
                        trial.x[j, row] = j in (0, period)
                    for j in range(covariates.shape[3]):
                        trial.x[periods + j, row] = covariates[cluster, period, member, j]
                    trial.x[-1, row] = treated[cluster, period]
                    row += 1
    trial.scalars[ROWS] = row
    if trial.outcome == Outcome.NORMAL:
        _centre_outcomes(trial, squares)
    else:
        start_from_observed_rates(trial)


@helper
def _centre_outcomes(trial: TrialRows, squares: float) -> None:
    """Subtract the mean from normal outcomes, since a large one would swamp their spread."""
    total = subjects = 0.0
    for row in range(row_count(trial)):
        total += trial.y[row]
        subjects += trial.size[row]
    for row in range(row_count(trial)):
        trial.weight[row] = trial.size[row]
        trial.score[row] = trial.y[row] - trial.size[row] * total / subjects
        squares += trial.score[row] ** 2 / trial.size[row]
    trial.scalars[SUBJECTS], trial.scalars[SQUARES] = subjects, squares
    trial.scalars[ORIGIN] = total / subjects


@helper
def start_from_observed_rates(trial: TrialRows) -> None:
    """Centre each row's normal likelihood near its own rate, with half an event added to it."""
    for row in range(row_count(trial)):
        events, size = trial.y[row] + 0.5, trial.size[row]
        if trial.outcome == Outcome.BINOMIAL:
            others = size + 1 - events
            eta, weight = np.log(events / others), size * events * others / (size + 1) ** 2
        else:
            eta, weight = np.log(events / size), events
        trial.weight[row], trial.score[row] = weight, weight * eta
