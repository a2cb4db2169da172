"""A search for a posterior's modes, and for mass that a normal at each mode would miss.

Importance weights cannot reveal mass that no sampled point comes near. So before any sampling, the
density is followed along lines out of each mode, far into the tails, and is also tried at the
places that the prior favours. Where it rises again, or is far higher than a normal would be, a new
search for a mode starts. Where a tail is merely heavy, a wider normal is added to cover it.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from postdesign.arrays import Floats, Integers

if TYPE_CHECKING:
    from postdesign.numerics.sampling.density import Density

# The distances from a mode at which each line is evaluated, in standard deviations. They grow by a
# factor of 1.4, so that wherever a similar mode stands, two of them lie on the rise towards it.
_DISTANCES = np.array([2, 3, 3.7, 4.5, 5.5, *(7 * 1.4 ** np.arange(14))])
_SCAN = np.linspace(-6, 6, 400)[:, None]  # in standard deviations, for a prior with no draws
_WIDTHS = np.gradient(_DISTANCES)  # the length of line that each distance stands for
_IS_FAR = _DISTANCES > 4.2  # beyond the reach of 512 sampled points
_FAR_MASS = 1e-3  # a line with more than this share of the mass far out needs a wider normal
_RISE = 0.05  # the least rise in log density that counts; a mode is found to about this
_NEGLIGIBLE_DROP = 12.0  # a mode whose log mass is this far below the largest is dropped
_MAX_FALL = 50.0  # no search starts from a trial value this far down in log density
_MAX_MODES = 6
_MAX_STARTS = 6  # the most searches to start from around each mode


@dataclass(frozen=True)
class Peak:
    """A normal approximation to the posterior around one point."""

    centre: Floats
    root: Floats  # a matrix for which root @ root.T is the covariance
    height: float  # the log posterior density at a mode; −∞ for a wider normal

    @property
    def log_mass(self) -> float:
        """The log of the posterior mass under this peak by Laplace's method, up to a constant."""
        return self.height + float(np.linalg.slogdet(self.root)[1])

    def standardised(self, points: Floats) -> Floats:
        """Return the points in coordinates in which this normal is the standard normal."""
        return (points - self.centre) @ np.linalg.inv(self.root).T

    def estimand_gradient(self, density: "Density") -> Floats:
        """Return the estimand's rise over a small step along each standardised coordinate."""
        estimands = density.values(np.vstack([self.centre, self.centre + 1e-3 * self.root.T]))[1]
        return estimands[1:] - estimands[0]

    def is_same(self, other: "Peak") -> bool:
        """Return whether each peak's centre is within one standard deviation of the other's.

        Both peaks' scales are used, since a narrow spike may stand on top of a broad mode.
        """
        gaps = self.standardised(other.centre), other.standardised(self.centre)
        return all(gap @ gap < 1 for gap in gaps)


class Differentiable(Protocol):
    """A log density whose mode can be sought."""

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the log density at each row of `points`, and a row of its gradient for each."""


def climb(density: Differentiable, point: Floats) -> Peak | None:
    """Return the mode that damped Newton steps reach from `point`, or None if they find none.

    The Hessian comes from finite differences of the gradient. The step uses the absolute values of
    its eigenvalues, so that it points uphill even where the density is not concave.
    """
    heights, gradients = density.slopes(point[None])
    for _ in range(60):
        height, gradient = heights[0], gradients[0]
        nudges = 1e-6 * np.maximum(np.abs(point), 1e-2)
        hessian = (density.slopes(point + np.diag(nudges))[1] - gradient) / nudges[:, None]
        if not np.isfinite(hessian).all():
            return None
        curvatures, axes = np.linalg.eigh(-(hessian + hessian.T) / 2)
        step = axes @ (gradient @ axes / np.maximum(np.abs(curvatures), 1e-12))
        # The importance weights correct a mode that is a little off, so this need not be tight.
        if (gain := step @ gradient) < 0.01:
            if curvatures[0] > 0:
                return Peak(point + step, axes / np.sqrt(curvatures), height + gain / 2)
            if gain < 1e-9:  # a saddle, as on an axis of symmetry between two modes: step off it
                step = axes[:, 0] / math.sqrt(max(-curvatures[0], 1e-12))
        for _ in range(40):
            heights, gradients = density.slopes((point + step)[None])
            if height <= heights[0] < math.inf:
                break
            step /= 3
        else:
            return None
        point = point + step
    return None


def survey(density: "Density", known: list[Peak]) -> tuple[list[Peak], list[Peak]]:
    """Search outward from the `known` modes, and from each new mode that is found.

    Return the modes whose mass is not negligible, and wider normals that cover their heavy tails.
    """
    modes, wider = list(known), []
    for mode in modes:  # the list grows as modes are found, and the loop visits those too
        starts, stretched = _look_around(density, mode)
        wider.append(stretched)
        for start in starts:
            new_mode = climb(density, start)
            if new_mode and len(modes) < _MAX_MODES and not any(map(new_mode.is_same, modes)):
                modes.append(new_mode)
    if len(modes) == 1:
        return modes, wider[0]
    floor = max(mode.log_mass for mode in modes) - _NEGLIGIBLE_DROP
    kept = [i for i, mode in enumerate(modes) if not mode.log_mass < floor]
    return [modes[i] for i in kept], [peak for i in kept for peak in wider[i]]


def _look_around(density: "Density", mode: Peak) -> tuple[list[Floats], list[Peak]]:
    """Return starting points that may lead to other modes, and a wider normal if one is needed.

    The second result is a list of one normal or none. That normal has the mode's centre, and is
    stretched along each line on which too much mass lies far out.
    """
    covariance = mode.root @ mode.root.T
    sds = np.sqrt(covariance.diagonal())
    # One line runs along each coordinate, with the others at their conditional means. One more runs
    # through zero, to find the mirror image of a mode whose sign is not identified.
    inward = -mode.centre / np.linalg.norm(mode.standardised(0 * mode.centre))
    lines = np.concatenate([covariance / sds[:, None], inward[None]])
    rays = np.concatenate([lines, -lines])
    points = mode.centre + _DISTANCES[:, None] * rays[:, None]
    falls = _falls(density, mode, points)

    has_risen = falls < np.maximum.accumulate(falls, axis=1) * (1 - 1e-6) - _RISE
    candidates = [
        (falls[ray, at], points[ray, at])
        for ray in np.flatnonzero(has_risen.any(axis=1))
        for at in [np.where(has_risen[ray], falls[ray], np.inf).argmin()]
    ]
    for span, values in density.favoured:
        candidates += _candidate_among(density, mode, covariance, span, values)
    for span in density.unknown[:, None]:
        candidates += _candidate_among(
            density, mode, covariance, span, mode.centre[span] + sds[span] * _SCAN
        )
    candidates.sort(key=lambda candidate: candidate[0])
    starts = [point for _, point in candidates[:_MAX_STARTS]]

    masses = np.exp(-falls[:, _IS_FAR].clip(-30)) * _WIDTHS[_IS_FAR] / math.sqrt(2 * math.pi)
    totals = masses.sum(axis=1)
    is_heavy = totals > _FAR_MASS
    if not is_heavy.any():
        return starts, []
    mean_distances = masses[is_heavy] @ _DISTANCES[_IS_FAR] / totals[is_heavy]
    stretches = rays[is_heavy] * mean_distances[:, None] / 2
    root = np.linalg.qr(np.concatenate([mode.root.T, stretches])).R.T
    return starts, [Peak(mode.centre, root, -math.inf)]


def _candidate_among(
    density: "Density", mode: Peak, covariance: Floats, span: Integers, values: Floats
) -> list[tuple[float, Floats]]:
    """Try `values` for the coordinates in `span`, and return the best that may lead to a new mode.

    `values` has shape (value, coordinate), and the other coordinates are set to their conditional
    means. A point qualifies if the density there is far higher than the normal approximation says.
    The result lists the highest such point with its fall in log density, or is empty.
    """
    shifts = values - mode.centre[span]
    pulls = shifts @ np.linalg.inv(covariance[span][:, span])
    points = mode.centre + pulls @ covariance[span]
    falls, expected = _falls(density, mode, points), (pulls * shifts).sum(axis=1) / 2
    # Skewness alone also flattens a tail, but only in proportion to the expected fall.
    falls[~(falls < np.minimum(0.7 * expected - 0.5, _MAX_FALL))] = np.inf
    best = falls.argmin()
    return [(falls[best], points[best])] if falls[best] < np.inf else []


def _falls(density: "Density", mode: Peak, points: Floats) -> Floats:
    """Return how far each point's log density is below the mode's, or ∞ if it is not finite."""
    heights = density.values(points.reshape(-1, density.dimensions))[0].reshape(points.shape[:-1])
    return np.where(np.isfinite(heights), mode.height - heights, np.inf)
