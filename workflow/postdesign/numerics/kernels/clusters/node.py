"""The model at one value of each standard deviation: its prior density and its likelihood.

A point has an unbounded coordinate for each standard deviation, as `kernels.positive` defines it.
"""

import math
from typing import NamedTuple

from postdesign.arrays import Floats, Mask
from postdesign.numerics.kernels.clusters.codes import CLUSTER_SD, PERIOD_SD, SIGMA, Outcome
from postdesign.numerics.kernels.clusters.normal_model import (
    Level,
    NormalModel,
    effect,
    integrate,
    integrate_cells,
    solve_coefficients,
)
from postdesign.numerics.kernels.clusters.propagation import Predictors, propagate, shape_of_effect
from postdesign.numerics.kernels.clusters.trial import SUBJECTS, TrialRows
from postdesign.numerics.kernels.compiler import helper
from postdesign.numerics.kernels.positive import is_known, value_and_log_prior

_LOWEST = -300.0  # a coordinate below this would underflow when its value is squared
# An sd of the log odds or the log rate, around which its prior fades out. Only a trial with hardly
# any events leaves mass so far out, where a likelihood is too sharp a step to be matched.
_ABSURD_SD = 40.0
Shape = tuple[float, float, float, float]  # a mean, an sd, a skewness and an excess kurtosis


class Fit(NamedTuple):
    """Everything that the fit of one trial works on.

    Attributes
    ----------
    trial, model, predictors
        The data, the model with normal likelihoods, and the rows' linear predictors.
    sd_priors
        The encoded prior of each standard deviation. One that the model lacks is a known 0, or a
        known 1 for σ.
    is_flat
        Whether each of them has the flat prior of `_flat_ratio` instead.
    refinement
        1 for the usual accuracy, or 2 for finer rules throughout.
    """

    trial: TrialRows
    model: NormalModel
    predictors: Predictors
    sd_priors: Floats
    is_flat: Mask
    refinement: float


@helper
def _sd_and_log_prior(fit: Fit, axis: int, point: Floats) -> tuple[float, float]:
    """Return one standard deviation at a point, and the log prior density of its coordinate."""
    prior, coordinate = fit.sd_priors[axis], point[axis]
    if is_known(prior):
        return prior[0], 0.0
    sd, log_prior = value_and_log_prior(prior, max(coordinate, _LOWEST))
    if coordinate < _LOWEST:  # a vague gamma prior has mass down here, where it is a power of sd
        slope = value_and_log_prior(prior, _LOWEST + 1)[1] - log_prior
        log_prior += slope * (coordinate - _LOWEST)
    if fit.trial.outcome != Outcome.NORMAL:
        log_prior -= (sd / _ABSURD_SD) ** 4
    return sd, log_prior


@helper
def _flat_ratio(level: Level, coordinate: float) -> tuple[float, float]:
    """Return a level's ratio of variances under the flat prior, and its coordinate's log prior.

    The prior is flat in the log variance of the mean of a typical group, whose size is the harmonic
    mean of the sizes. The ratio may be negative, as long as the largest group's mean has a positive
    variance, and the coordinate is the log of that mean's sd over σ. With groups of one size, this
    gives the t-test on their means.
    """
    least, total, count = math.inf, 0.0, 0
    for weight in level.sums[0]:
        if weight > 0:
            least, total, count = min(least, 1 / weight), total + 1 / weight, count + 1
    variance = math.exp(2 * coordinate)
    if variance < 1e-12 * least:  # lost in rounding, and of no mass
        return 0.0, -math.inf
    return variance - least, -math.log1p(max(total / count - least, 0) / variance)


@helper
def _ratio(fit: Fit, level: Level, axis: int, point: Floats, sigma: float) -> tuple[float, float]:
    """Return one level's variance over σ² at a point, and the log prior of its coordinate."""
    if fit.is_flat[axis]:
        return _flat_ratio(level, point[axis])
    sd, log_prior = _sd_and_log_prior(fit, axis, point)
    return (sd / sigma) ** 2, log_prior


@helper
def normal_log_mass(fit: Fit, point: Floats) -> float:
    """Solve the model with the rows' present normal likelihoods, and return the log posterior.

    For a normal outcome that is the true log density of the point, up to a constant.
    """
    model = fit.model
    sigma, of_sigma = _sd_and_log_prior(fit, SIGMA, point)
    ratio, of_period_sd = _ratio(fit, model.cells, PERIOD_SD, point, sigma)
    log_determinant = integrate_cells(model, ratio)
    ratio, of_cluster_sd = _ratio(fit, model.clusters, CLUSTER_SD, point, sigma)
    log_determinant += integrate(model.clusters, ratio, model.factor)
    log_determinant += 2 * fit.trial.scalars[SUBJECTS] * math.log(sigma)
    log_prior = of_sigma + of_period_sd + of_cluster_sd
    return log_prior + solve_coefficients(model, sigma) - log_determinant / 2


@helper
def fit_at(fit: Fit, point: Floats) -> tuple[float, Shape, float]:
    """Return a point's log posterior density, the effect's posterior there, and its roughness.

    The roughness is 0 if that posterior is normal. The density is NaN if the fit failed.
    """
    if fit.trial.outcome == Outcome.NORMAL:
        log_mass = normal_log_mass(fit, point)
        mean, sd = effect(fit.model)
        return log_mass, (mean, sd, 0.0, 0.0), 0.0
    cluster_sd, of_cluster_sd = _sd_and_log_prior(fit, CLUSTER_SD, point)
    period_sd, of_period_sd = _sd_and_log_prior(fit, PERIOD_SD, point)
    if max(cluster_sd, period_sd) > 2 * _ABSURD_SD:
        return -math.inf, (math.nan, math.nan, 0.0, 0.0), math.nan
    variances = cluster_sd**2, period_sd**2
    log_evidence = propagate(fit.trial, fit.model, fit.predictors, variances, fit.refinement)
    sd, skewness, kurtosis, roughness = shape_of_effect(fit.trial, fit.model, fit.predictors)
    shape = effect(fit.model)[0], sd, skewness, kurtosis
    return log_evidence + of_cluster_sd + of_period_sd, shape, roughness
