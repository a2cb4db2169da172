"""One trial under each of the normal priors on the intercept that make up a Student t."""

import math

from postdesign.arrays import Floats
from postdesign.models.kernels.compiler import helper
from postdesign.models.kernels.elementary import log_add
from postdesign.models.kernels.glm.density import Posterior, evaluate
from postdesign.models.kernels.glm.interpolation import Fits, interpolate, record
from postdesign.models.kernels.glm.marginal import marginal_logit
from postdesign.models.kernels.glm.newton import MODE, START, return_to


@helper
def over_scales(
    posterior: Posterior,
    scales: Floats,
    lower: float,
    upper: float,
    pieces: Floats,
    fits: Fits,
    inner_fits: Fits,
    out: Floats,
) -> None:
    """`scales` has rows of a scale and its log weight, the widest last.

    `out` comes as NaN, and gets rows of the log mass, the logit and any quantiles.
    """
    fits.filled[0], posterior.is_rough[0], information = 0, False, math.nan
    inside = outside = -math.inf
    for done in range(len(scales)):
        k = _farthest(scales, information, fits, out) if done else len(scales) - 1
        scale, log_weight = scales[k]
        mass = logit = math.nan
        if done and not posterior.is_rough[0]:
            node, narrowing = _shrinkage(scale, information)
            # Several nodes may err in the same way.
            log_scale = log_weight + narrowing - log_add(inside, outside) + 1
            mass, logit = interpolate(fits, node, log_scale, inside - outside, out[k, 2:])
            mass += narrowing
        if math.isnan(mass):
            posterior.priors[0, 2] = scale
            return_to(posterior, START)
            logit, mass = marginal_logit(posterior, lower, upper, pieces, inner_fits, out[k, 2:])
            if math.isnan(logit):
                return
            if not done:
                information = _information(posterior) if len(scales) > 1 else 1.0
            node, narrowing = _shrinkage(scale, information)
            record(fits, node, mass - narrowing, logit, out[k, 2:])
        out[k, 0], out[k, 1] = mass, logit
        inside = log_add(inside, log_weight + mass - log_add(0.0, -logit))
        outside = log_add(outside, log_weight + mass - log_add(0.0, logit))


@helper
def _shrinkage(scale: float, information: float) -> tuple[float, float]:
    """The prior's share of the precision, and the log of the intercept's width.

    For normal data, the log mass less the second is a straight line in the first.
    """
    precision = 1 / (scale * scale)
    return precision / (precision + information), -0.5 * math.log(precision + information)


@helper
def _information(posterior: Posterior) -> float:
    """About the intercept, with the other coefficients free. Roughly will do."""
    return_to(posterior, MODE)
    evaluate(posterior)
    hessian, first = posterior.hessian, len(posterior.point) - len(posterior.priors)
    whole = remaining = hessian[first, first]
    for j in range(first + 1, len(hessian)):
        remaining *= 1 - hessian[j, first] ** 2 / (hessian[j, j] * whole)
    return remaining if remaining > 1e-3 else 1e-3


@helper
def _farthest(scales: Floats, information: float, fits: Fits, out: Floats) -> int:
    """The open node that the fits so far say least about."""
    best, farthest = -1.0, 0
    for k in range(len(scales)):
        if math.isnan(out[k, 0]):
            node, distance = 1 / (1 + information * scales[k, 0] ** 2), 1.0
            for row in range(fits.filled[0]):
                distance *= abs(node - fits.table[row, 0])
            if distance > best:
                best, farthest = distance, k
    return farthest
