"""The entry point, which computes the effect's posterior in each trial of a batch."""

import math

import numpy as np

from postdesign.arrays import Floats, Mask
from postdesign.numerics.kernels.clusters.lattice import empty_lattice, integrate_sds
from postdesign.numerics.kernels.clusters.mixture import (
    INSIDE,
    OUTSIDE,
    WHOLE,
    empty_mixture,
    log_total,
    quantile,
)
from postdesign.numerics.kernels.clusters.node import Fit
from postdesign.numerics.kernels.clusters.normal_model import collect, empty_model
from postdesign.numerics.kernels.clusters.propagation import empty_predictors
from postdesign.numerics.kernels.clusters.trial import ORIGIN, empty_trial, load, row_count
from postdesign.numerics.kernels.compiler import entry_point

_ROWS = "f8[:,:,:,::1]"


@entry_point(
    f"f8[:,::1](i8, {_ROWS}, {_ROWS}, f8[::1], f8[:,:,:,:,::1], f8[:,::1], f8[::1], f8[:,::1], "
    "f8[:,::1], f8[:,::1], b1[::1], f8, f8, f8[::1], f8, f8)"
)
def analyse_trials(
    outcome: int,
    y: Floats,
    size: Floats,
    squares: Floats,
    covariates: Floats,
    treated: Floats,
    log_weights: Floats,
    means: Floats,
    precisions: Floats,
    sd_priors: Floats,
    is_flat: Mask,
    lower: float,
    upper: float,
    levels: Floats,
    negligible: float,
    refinement: float,
) -> Floats:
    """Return a row for each trial: its log evidence, the logit of P(H1), and the quantiles.

    The row is NaN if the fit failed. The evidence is up to a constant.

    Parameters
    ----------
    outcome
        The code of the outcome's distribution.
    y, size, covariates
        Each row's total outcome and its size, with shape (trial, cluster, period, member), and its
        covariates on a further axis. A row of size 0 is skipped.
    squares
        Each trial's sum of squares within its rows, for a normal outcome.
    treated
        Whether each cluster is treated in each period.
    log_weights, means, precisions
        The prior of the coefficients, as a mixture with a row for each component. The columns are
        the intercept, the periods after the first, the covariates and the effect. Each log weight
        includes its component's normalising constant.
    sd_priors, is_flat, refinement
        As in `node.Fit`.
    lower, upper, levels
        The bounds of H1, and the levels of the quantiles that are wanted.
    negligible
        The share of the highest mass under which the lattice stops spreading.
    """
    count, clusters, periods, members = y.shape
    width, rows = means.shape[1], clusters * periods * members
    trial, model = empty_trial(outcome, width, rows), empty_model(width, clusters, periods)
    fit = Fit(trial, model, empty_predictors(width, rows), sd_priors, is_flat, refinement)
    lattice, mixture = empty_lattice(fit), empty_mixture(lower, upper)
    results = np.full((count, 2 + len(levels)), math.nan)
    for r in range(count):
        load(trial, y[r], size[r], squares[r], covariates[r], treated)
        collect(model, trial)
        mixture.filled[0], is_sound = 0, row_count(trial) > 0
        for column in (WHOLE, INSIDE, OUTSIDE):
            lattice.highest[column] = -math.inf
        for k in range(len(log_weights)):
            for j in range(width):
                model.prior_mean[j], model.prior_precision[j] = means[k, j], precisions[k, j]
            model.prior_mean[0] -= trial.scalars[ORIGIN]
            is_sound = is_sound and integrate_sds(fit, lattice, mixture, log_weights[k], negligible)
        if is_sound:
            results[r, 0] = log_total(mixture, WHOLE)
            results[r, 1] = log_total(mixture, INSIDE) - log_total(mixture, OUTSIDE)
            for k in range(len(levels)):
                results[r, 2 + k] = quantile(mixture, levels[k])
    return results
