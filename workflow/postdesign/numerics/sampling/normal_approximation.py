"""A rough posterior probability from the normal approximation at one mode, with no sampling.

It is the cheap score by which `simulation.screen` decides which trials to fit in full. It need only
put the trials in about the right order, so no other mode is sought, and nothing is corrected.

The joint mode of a hierarchical model is misleading, or does not exist: the density grows without
limit as the random effects and their standard deviation shrink together. So such standard
deviations are first set to the values that are likeliest with the other parameters integrated out
by Laplace's method, as in empirical Bayes.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr

from postdesign.arrays import Floats
from postdesign.numerics.posterior import Bounds, FailedFit
from postdesign.numerics.sampling.modes import Peak, climb
from postdesign.numerics.tails import interval_logit

if TYPE_CHECKING:
    from postdesign.numerics.sampling.density import Density

_DEVIATIONS = np.linspace(-8, 8, 33)  # from the mode, in standard deviations
_FIRST_STEP = 0.7  # in the search for the logarithm of a standard deviation
_REFINEMENTS = 3  # steps of Brent's method, once that search has passed the likeliest value


def logit_at_mode(density: "Density", bounds: Bounds) -> float:
    """Return the logit of P(H1) under a normal at the mode, or raise `FailedFit` if none is found.

    The estimand is followed along the line on which it changes fastest, until it meets each bound.
    The result is then the same for a ratio as for its logarithm, which the delta method's is not.
    """
    with np.errstate(all="ignore"):
        estimands = np.fmax.accumulate(_along_steepest_line(density, _peak(density)))
    if not np.isfinite(estimands).all():
        raise FailedFit("the estimand is not finite around the mode")

    def tails(bound: float) -> tuple[Floats, Floats]:
        z = np.interp(bound, estimands, _DEVIATIONS)
        return log_ndtr(z), log_ndtr(-z)

    # Both bounds may lie past one end of the line, which leaves no mass between them.
    with np.errstate(all="ignore"):
        return float(max(interval_logit(tails, *bounds), log_ndtr(_DEVIATIONS[0])))


def _peak(density: "Density") -> Peak:
    """Return the normal approximation, with any `scales` held at their likeliest values."""
    point = density.start()

    def given(scale: int, value: float) -> float:
        """Move to the mode at this value of one scale, and return minus its log marginal."""
        point[scale] = value
        peak = _GivenScales(density, point).peak()
        point[:] = peak.centre
        return -peak.height

    for scale in density.scales.tolist():
        first_two = point[scale], point[scale] - _FIRST_STEP
        point[scale] = minimize_scalar(
            partial(given, scale), first_two, options={"maxiter": _REFINEMENTS}
        ).x
    return _GivenScales(density, point).peak()


class _GivenScales:
    """A density as a function of its other coordinates, with its `scales` held at a point."""

    def __init__(self, density: "Density", point: Floats) -> None:
        self._density, self._point = density, point
        self._free = np.delete(np.arange(density.dimensions), density.scales)

    def _whole(self, free: Floats) -> Floats:
        points = np.tile(self._point, (len(free), 1))
        points[:, self._free] = free
        return points

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the log density and its gradient at each row of values of the free coordinates."""
        heights, gradients = self._density.slopes(self._whole(points))
        return heights, gradients[:, self._free]

    def peak(self) -> Peak:
        """Return the normal at the mode in all coordinates, with its log mass as its height."""
        if not (found := climb(self, self._point[self._free])):
            raise FailedFit("the posterior has no mode that could be found")
        root = np.zeros((self._density.dimensions, len(self._free)))
        root[self._free] = found.root
        return Peak(self._whole(found.centre[None])[0], root, found.log_mass)


def _along_steepest_line(density: "Density", peak: Peak) -> Floats:
    """Return the estimand at each of `_DEVIATIONS` from the mode, in the direction of its rise."""
    gradient = peak.estimand_gradient(density)
    step = peak.root @ gradient / np.linalg.norm(gradient)
    return density.values(peak.centre + _DEVIATIONS[:, None] * step)[1]
