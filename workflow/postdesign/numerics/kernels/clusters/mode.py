"""The posterior mode of the standard deviations, roughly, and the posterior's width around it.

They only place the lattice, so the search is coarse. It works with the rows' normal likelihoods,
which cost little, and matches those again whenever it has moved far.
"""

import math

from postdesign.arrays import Floats
from postdesign.numerics.kernels.clusters.codes import CLUSTER_SD, PERIOD_SD, SIGMA
from postdesign.numerics.kernels.clusters.node import Fit, fit_at, normal_log_mass
from postdesign.numerics.kernels.clusters.normal_model import integrate_cells
from postdesign.numerics.kernels.clusters.trial import SQUARES, SUBJECTS
from postdesign.numerics.kernels.compiler import helper
from postdesign.numerics.kernels.positive import is_known, to_unbounded

_MOST_ROUNDS = 100
_LONGEST_MOVE = 1.5  # in a coordinate, at one time
_WIDEST = 0.7  # the sd of a coordinate where the density is flatter, or is not concave


@helper
def find_mode(fit: Fit, point: Floats, sds: Floats) -> tuple[float, float, float]:
    """Write the mode's coordinates into `point`, and their conditional sds into `sds`.

    Return the effect's posterior mean and sd near there, and its roughness, which is NaN if the fit
    failed.
    """
    _start(fit, point)
    for axis in range(3):
        sds[axis] = _WIDEST / 2
    mean = sd = roughness = math.nan
    for _ in range(_MOST_ROUNDS):
        log_mass, (mean, sd, _, _), roughness = fit_at(fit, point)
        if math.isnan(log_mass):
            break
        largest = 0.0
        for axis in range(3):
            if not is_known(fit.sd_priors[axis]):
                largest = max(largest, _climb(fit, point, sds, axis))
        if largest < 1.5:
            return mean, sd, roughness
    return mean, sd, math.nan


@helper
def _start(fit: Fit, point: Floats) -> None:
    """Start each sd from a crude estimate: a spread of the outcomes, or a cell mean's error."""
    cells, clusters, subjects = fit.model.cells.sums, fit.model.clusters.sums, 0.0
    within, filled = fit.trial.scalars[SQUARES], 0
    for cell in range(cells.shape[1]):
        if cells[0, cell] > 0:
            within -= cells[-1, cell] ** 2 / cells[0, cell]
            subjects, filled = subjects + cells[0, cell], filled + 1
    sigma = fit.sd_priors[SIGMA, 0]
    if not is_known(fit.sd_priors[SIGMA]):
        spare = fit.trial.scalars[SUBJECTS] - filled
        sigma = math.sqrt(within / spare if spare > 0 else fit.trial.scalars[SQUARES] / subjects)
    integrate_cells(fit.model, 0.0)
    between = total = 0.0
    for cluster in range(clusters.shape[1]):
        if clusters[0, cluster] > 0:
            between += clusters[-1, cluster] ** 2 / clusters[0, cluster]
            total += clusters[-1, cluster]
    error = sigma * math.sqrt(filled / subjects)
    spread = max(math.sqrt(max(between / subjects - (total / subjects) ** 2, 0)), error)
    point[SIGMA] = to_unbounded(fit.sd_priors[SIGMA], sigma)
    for axis, sd in ((CLUSTER_SD, spread), (PERIOD_SD, error)):
        point[axis] = to_unbounded(fit.sd_priors[axis], sd / sigma if fit.is_flat[axis] else sd)


@helper
def _climb(fit: Fit, point: Floats, sds: Floats, axis: int) -> float:
    """Climb along one axis by fitting parabolas, and return the distance moved, in its new sds."""
    start, here = point[axis], normal_log_mass(fit, point)
    for _ in range(_MOST_ROUNDS):
        centre, width = point[axis], sds[axis]
        point[axis] = centre - width
        below = normal_log_mass(fit, point)
        point[axis] = centre + width
        above = normal_log_mass(fit, point)
        curvature = max(2 * here - below - above, (width / _WIDEST) ** 2)
        sds[axis] = max(width / math.sqrt(curvature), width / 100)
        move = width * (above - below) / (2 * curvature)
        move = min(max(move, -_LONGEST_MOVE), _LONGEST_MOVE) if math.isfinite(move) else 0.0
        point[axis] = centre + move
        if abs(move) < sds[axis] / 2 and sds[axis] / 2 < width < 2 * sds[axis]:
            break
        best, here = here, normal_log_mass(fit, point)
        if not here >= max(below, best, above):  # the parabola misled, so take the best of three
            point[axis] = centre + width * ((above > best) - (below > max(best, above)))
            here = max(below, best, above)
    return abs(point[axis] - start) / sds[axis]
