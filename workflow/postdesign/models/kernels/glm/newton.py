"""Maximising the posterior: over all parameters, or with the effect held."""

import math
from typing import NamedTuple

from postdesign.models.kernels.compiler import helper
from postdesign.models.kernels.glm.codes import Likelihood
from postdesign.models.kernels.glm.density import Posterior, evaluate

# Rows of `Posterior.saved`. Each point has, in the next row, how it moves with the effect.
SCRATCH, MODE, LATEST, JOINT_MODE, START = 0, 1, 3, 5, 7
SAVED_ROWS = 8

_CONVERGED = 1e-7  # twice the gain that one more step promises
_MAX_EVALUATIONS = 400
_FLAT = 1.3  # a curvature in the log dispersion


class Profile(NamedTuple):
    """The posterior at one value of the effect, maximised over the other parameters."""

    effect: float
    height: float  # NaN: the fit failed
    slope: float
    curvature: float
    log_width: float  # −½ log det of the other parameters' curvature


@helper
def maximise(posterior: Posterior, free: int) -> Profile:
    """Damped Newton steps in the first `free` parameters of `point`, which ends at the maximum."""
    point, step, before = posterior.point, posterior.step, posterior.saved[SCRATCH]
    last = len(point) - 1
    best, length, promised = -math.inf, 1.0, math.inf
    for _ in range(_MAX_EVALUATIONS):
        height = evaluate(posterior)
        if not height >= best - 1e-12 * abs(best):
            length /= 4
            if best == -math.inf or length < 1e-30:
                break
        else:
            best, length = height, 1.0
            is_concave = _factorise(posterior, free)
            promised, slope = _newton_step(posterior, free)
            if not math.isfinite(promised):
                break
            for j in range(last + 1):
                before[j] = point[j]
            if is_concave and promised < _CONVERGED + 1e-13 * abs(height):
                return _finish(posterior, free, height + promised / 2, slope)
        for j in range(free):
            point[j] = before[j] + length * step[j]
        if length == 1 and posterior.hessian[0, 0] < _FLAT and has_dispersion(posterior):
            # The likelihood is then smooth in the dispersion, and steps in its log would creep.
            point[0] = before[0] + math.log1p(max(step[0], -0.98))
    return Profile(point[last], math.nan, math.nan, math.nan, math.nan)


@helper
def has_dispersion(posterior: Posterior) -> bool:
    return posterior.rows.likelihood == Likelihood.NEGATIVE_BINOMIAL.value


@helper
def remember(posterior: Posterior, row: int) -> None:
    """Save the point just found, and the direction in which it moves with the effect."""
    factor, direction = posterior.factor, posterior.saved[row + 1]
    last = len(posterior.point) - 1
    direction[last] = 1.0
    for j in range(last - 1, -1, -1):
        direction[j] = 0.0
        for k in range(j + 1, last + 1):
            direction[j] -= factor[k, j] * direction[k]
    for j in range(last + 1):
        posterior.saved[row, j] = posterior.point[j]


@helper
def return_to(posterior: Posterior, row: int) -> None:
    for j in range(len(posterior.point)):
        posterior.point[j] = posterior.saved[row, j]


@helper
def profile_at(posterior: Posterior, effect: float, row: int) -> Profile:
    """The profile at `effect`, starting from where a remembered point predicts it."""
    start, direction = posterior.saved[row], posterior.saved[row + 1]
    for j in range(len(start)):
        posterior.point[j] = start[j] + direction[j] * (effect - start[-1])
    posterior.point[-1] = effect
    return maximise(posterior, len(start) - 1)


@helper
def _factorise(posterior: Posterior, free: int) -> bool:
    """L D Lᵀ with D on the diagonal. A free pivot that is not positive is made so."""
    hessian, factor = posterior.hessian, posterior.factor
    is_concave = True
    for j in range(len(hessian)):
        for k in range(j + 1):
            entry = hessian[j, k]
            for i in range(k):
                entry -= factor[j, i] * factor[k, i] * factor[i, i]
            factor[j, k] = entry / factor[k, k] if k < j else entry
        if j < free and not factor[j, j] > 0:
            factor[j, j] = abs(factor[j, j]) + 1e-8 * abs(hessian[j, j]) + 1e-300
            is_concave = False
    return is_concave


@helper
def _newton_step(posterior: Posterior, free: int) -> tuple[float, float]:
    """Fill `step`. Returns the Newton decrement, and the profile's slope in the effect."""
    factor, step = posterior.factor, posterior.step
    for j in range(len(step)):
        step[j] = posterior.gradient[j]
        for k in range(j):
            step[j] -= factor[j, k] * step[k]
    slope, decrement = step[-1], 0.0
    for j in range(free - 1, -1, -1):
        decrement += step[j] * (step[j] / factor[j, j])
        step[j] /= factor[j, j]
        for k in range(j + 1, free):
            step[j] -= factor[k, j] * step[k]
    return decrement, slope


@helper
def _finish(posterior: Posterior, free: int, height: float, slope: float) -> Profile:
    point, factor = posterior.point, posterior.factor
    last = len(point) - 1
    for j in range(free):
        point[j] += posterior.step[j]
    log_width = 0.0
    for j in range(last):
        log_width -= 0.5 * math.log(factor[j, j])
    return Profile(
        point[last], height, slope if free == last else 0.0, factor[last, last], log_width
    )
