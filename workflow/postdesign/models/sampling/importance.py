"""Normal approximations at a posterior's modes, corrected by importance sampling."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri, softmax
from scipy.stats import qmc

from postdesign.arrays import Floats
from postdesign.models.base.model import Bounds
from postdesign.models.base.tails import log_sum
from postdesign.models.sampling.draws import count_draws, summarise_draws
from postdesign.models.sampling.modes import Peak, climb, survey

if TYPE_CHECKING:
    from postdesign.models.sampling.density import Density

_POINTS = (512, 4_096)  # the second if the first gives poor weights
_POINTS_IN_MIXTURE = (1_024, 4_096)  # for each of its normals
_MIN_EFFECTIVE = 300
_MAX_WEIGHT = 0.015
_TAIL = 0.3  # the proposal is sinh(_TAIL × z) / _TAIL, whose tails are heavier than a normal's
_SMOOTHING = 0.4  # evenly spread points need less than random ones
_SEPARATE = 0.02  # the share of the mass from which a mode counts as one of several


class Importance:
    """Analyses a density under the data that it last loaded."""

    def __init__(self, density: "Density", bounds: Bounds) -> None:
        self.density, self.bounds = density, bounds
        sobol = qmc.Sobol(self.density.dimensions, scramble=False, bits=30)
        self._lattice = (sobol.random(max(_POINTS)) * 2**30).astype(np.int64)

    def analyse(self, rng: Generator) -> dict[str, float]:
        """The number of `modes`; and the logit and the rest, unless the weights are too poor."""
        with np.errstate(all="ignore"):
            first = climb(self.density, self.density.start())
            if first is None:
                return {"modes": 0.0}
            modes, wider = survey(self.density, [first])
            row, heaviest = self._sample(modes + wider, rng)
            # Poor weights may themselves have come upon a mode.
            missed = None if heaviest is None else climb(self.density, heaviest)
            if missed and not any(map(missed.is_same, modes)):
                modes, wider = survey(self.density, [*modes, missed])
                row, _ = self._sample(modes + wider, rng)
        if len(modes) == 1:
            return row | {"modes": 1.0}
        return row | {"modes": float(np.sum(softmax([m.log_mass for m in modes]) > _SEPARATE))}

    def _sample(self, peaks: list[Peak], rng: Generator) -> tuple[dict[str, float], Floats | None]:
        """The analysis; or, if the weights are poor, an empty one and the heaviest point."""
        peaks, is_single = list(map(self._aligned, peaks)), len(peaks) == 1
        for count in _POINTS if is_single else _POINTS_IN_MIXTURE:
            drawn = [self._standard_points(count, rng) for _ in peaks]
            points = np.concatenate(
                [p.centre + _stretch(z) @ p.root.T for p, z in zip(peaks, drawn, strict=True)]
            )
            log_proposal = _log_standard(drawn[0]) if is_single else _log_mixture(peaks, points)
            log_density, estimands = self.density.values(points)
            log_weights = log_density - log_proposal
            weights = np.exp(log_weights - log_weights.max())
            weights /= weights.sum()
            effective = float(1 / (weights @ weights))
            if not is_single:  # a wide normal reaches where the estimand may overflow
                estimands, weights = estimands[weights > 1e-30], weights[weights > 1e-30]
            is_even = effective >= _MIN_EFFECTIVE and weights.max() < _MAX_WEIGHT
            if is_even and np.isfinite(estimands).all():
                if is_single:
                    row = summarise_draws(estimands, self.bounds, weights, _SMOOTHING)
                else:
                    row = count_draws(estimands, self.bounds, weights)
                return row | {"ess": effective}, None
        return {}, points[np.nan_to_num(log_weights, nan=-np.inf).argmax()]

    def _standard_points(self, count: int, rng: Generator) -> Floats:
        shift = rng.integers(2**30, size=self.density.dimensions)
        return ndtri(((self._lattice[:count] ^ shift) + 0.5) / 2**30)

    def _aligned(self, peak: Peak) -> Peak:
        """Rotate so that the estimand follows the first, most evenly spread coordinate."""
        centre, root = peak.centre, peak.root
        estimands = self.density.values(np.vstack([centre, centre + 1e-3 * root.T]))[1]
        direction = estimands[1:] - estimands[0]
        rotation = np.linalg.qr(np.column_stack([direction, np.eye(len(centre))]))[0]
        return Peak(centre, root @ rotation, peak.height)


def _stretch(z: Floats) -> Floats:
    return np.sinh(_TAIL * z) / _TAIL


def _log_standard(z: Floats) -> Floats:
    """The proposal's log density at `_stretch(z)`, less a constant."""
    return (-0.5 * z**2 - np.log(np.cosh(_TAIL * z))) @ np.ones(z.shape[1])


def _log_mixture(peaks: list[Peak], points: Floats) -> Floats:
    terms = [
        _log_standard(np.arcsinh(_TAIL * peak.standardised(points)) / _TAIL)
        - np.linalg.slogdet(peak.root)[1]
        for peak in peaks
    ]
    return log_sum(np.array(terms).T)
