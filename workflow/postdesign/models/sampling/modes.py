"""Where a posterior's mass lies: its modes, and any mass that a normal at each would miss.

Importance weights cannot show mass that no point comes near. So the density is followed along
lines out of each mode, far into the tails and through the places that the prior favours.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from postdesign.arrays import Floats, Integers

if TYPE_CHECKING:
    from postdesign.models.sampling.density import Density

# In standard deviations. At this ratio, two of them lie on the rise to a like mode anywhere.
_DISTANCES = np.array([2, 3, 3.7, 4.5, 5.5, *(7 * 1.4 ** np.arange(14))])
_SCAN = np.linspace(-6, 6, 400)[:, None]
_WIDTHS = np.gradient(_DISTANCES)
_IS_FAR = _DISTANCES > 4.2  # the reach of 512 points
_FAR_MASS = 1e-3
_RISE = 0.05  # in log density; a mode is found to about this
_NEGLIGIBLE = 12.0  # a fall in log mass
_HOPELESS = 50.0  # a fall in log density
_MOST_MODES = 6
_MOST_LEADS = 6  # from each mode


@dataclass(frozen=True)
class Peak:
    """A normal approximation: `root` is a square root of its covariance."""

    centre: Floats
    root: Floats
    height: float

    @property
    def log_mass(self) -> float:
        return self.height + float(np.linalg.slogdet(self.root)[1])

    def standardised(self, points: Floats) -> Floats:
        return (points - self.centre) @ np.linalg.inv(self.root).T

    def is_same(self, other: "Peak") -> bool:
        """Close by the scale of each, since a spike may stand on top of a broad mode."""
        gaps = self.standardised(other.centre), other.standardised(self.centre)
        return all(gap @ gap < 1 for gap in gaps)


def climb(density: "Density", point: Floats) -> Peak | None:
    """Damped Newton. None if it finds no mode."""
    heights, gradients = density.slopes(point[None])
    for _ in range(60):
        height, gradient = heights[0], gradients[0]
        nudges = 1e-6 * np.maximum(np.abs(point), 1e-2)
        hessian = (density.slopes(point + np.diag(nudges))[1] - gradient) / nudges[:, None]
        if not np.isfinite(hessian).all():
            return None
        curvatures, axes = np.linalg.eigh(-(hessian + hessian.T) / 2)
        step = axes @ (gradient @ axes / np.maximum(np.abs(curvatures), 1e-12))
        # The weights correct a mode that is a little off, so this need not be tight.
        if (gain := step @ gradient) < 0.01:
            if curvatures[0] > 0:
                return Peak(point + step, axes / np.sqrt(curvatures), height + gain / 2)
            if gain < 1e-9:  # a start on an axis of symmetry, between two modes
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
    """The modes that matter, and wider normals for what lies far from each."""
    modes, wider = list(known), []
    for mode in modes:  # which grows
        leads, stretched = _look_around(density, mode)
        wider.append(stretched)
        for lead in leads:
            found = climb(density, lead)
            if found and len(modes) < _MOST_MODES and not any(map(found.is_same, modes)):
                modes.append(found)
    if len(modes) == 1:
        return modes, wider[0]
    floor = max(mode.log_mass for mode in modes) - _NEGLIGIBLE
    kept = [i for i, mode in enumerate(modes) if not mode.log_mass < floor]
    return [modes[i] for i in kept], [peak for i in kept for peak in wider[i]]


def _look_around(density: "Density", mode: Peak) -> tuple[list[Floats], list[Peak]]:
    """Points that may lie under another mode, and a wider normal if this one needs it."""
    covariance = mode.root @ mode.root.T
    sds = np.sqrt(covariance.diagonal())
    # Along each coordinate, with the others following; and through zero, for a sign that is free.
    inward = -mode.centre / np.linalg.norm(mode.standardised(0 * mode.centre))
    lines = np.concatenate([covariance / sds[:, None], inward[None]])
    rays = np.concatenate([lines, -lines])
    points = mode.centre + _DISTANCES[:, None] * rays[:, None]
    falls = _falls(density, mode, points)

    has_risen = falls < np.maximum.accumulate(falls, axis=1) * (1 - 1e-6) - _RISE
    leads = [
        (falls[ray, at], points[ray, at])
        for ray in np.flatnonzero(has_risen.any(axis=1))
        for at in [np.where(has_risen[ray], falls[ray], np.inf).argmin()]
    ]
    for span, values in density.favoured:
        leads += _leads_among(density, mode, covariance, span, values)
    for span in density.unknown[:, None]:
        leads += _leads_among(
            density, mode, covariance, span, mode.centre[span] + sds[span] * _SCAN
        )
    leads.sort(key=lambda lead: lead[0])
    starts = [point for _, point in leads[:_MOST_LEADS]]

    masses = np.exp(-falls[:, _IS_FAR].clip(-30)) * _WIDTHS[_IS_FAR] / math.sqrt(2 * math.pi)
    totals = masses.sum(axis=1)
    is_heavy = totals > _FAR_MASS
    if not is_heavy.any():
        return starts, []
    reaches = masses[is_heavy] @ _DISTANCES[_IS_FAR] / totals[is_heavy]
    stretches = rays[is_heavy] * reaches[:, None] / 2
    root = np.linalg.qr(np.concatenate([mode.root.T, stretches])).R.T
    return starts, [Peak(mode.centre, root, -math.inf)]


def _leads_among(
    density: "Density", mode: Peak, covariance: Floats, span: Integers, values: Floats
) -> list[tuple[float, Floats]]:
    """The best of these values of some coordinates, if the density there defies the normal."""
    shifts = values - mode.centre[span]
    pulls = shifts @ np.linalg.inv(covariance[span][:, span])
    points = mode.centre + pulls @ covariance[span]
    falls, expected = _falls(density, mode, points), (pulls * shifts).sum(axis=1) / 2
    # Skewness alone flattens a tail, but only in proportion.
    falls[~(falls < np.minimum(0.7 * expected - 0.5, _HOPELESS))] = np.inf
    best = falls.argmin()
    return [(falls[best], points[best])] if falls[best] < np.inf else []


def _falls(density: "Density", mode: Peak, points: Floats) -> Floats:
    """How far the log density lies below the mode's; infinite where it has no value."""
    heights = density.values(points.reshape(-1, density.dimensions))[0].reshape(points.shape[:-1])
    return np.where(np.isfinite(heights), mode.height - heights, np.inf)
