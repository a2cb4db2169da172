"""A posterior from normal approximations at its modes, corrected by importance sampling.

The proposal has a component for each mode that `modes` finds, and for each wider normal that it
adds. Every component is a normal whose tails have been made heavier. The points come from a
randomly shifted Sobol sequence, which covers the space more evenly than random draws do, and each
is weighted by the posterior density over the proposal's. If the weights are too uneven, no
probability is returned, and the caller turns to NUTS.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri, softmax
from scipy.stats import qmc

from postdesign.arrays import Floats
from postdesign.numerics.posterior import Bounds
from postdesign.numerics.sampling.draws import count_draws, summarise_draws
from postdesign.numerics.sampling.modes import Peak, climb, survey
from postdesign.numerics.tails import log_sum

if TYPE_CHECKING:
    from postdesign.numerics.sampling.density import Density

_POINTS = (512, 4_096)  # the second number is tried if the first gives poor weights
_POINTS_IN_MIXTURE = (1_024, 4_096)  # for each component, when the proposal has several
_MIN_EFFECTIVE = 300  # the weights are poor if their effective sample size is under this
_MAX_WEIGHT = 0.015  # or if one point has this share of the total weight
# A standard normal z is stretched to sinh(_TAIL × z) / _TAIL, which has heavier tails.
_TAIL = 0.3
_SMOOTHING = 0.4  # multiplies the bandwidth: even points need less smoothing than random ones
_MIN_MODE_SHARE = 0.02  # a mode is counted in the result if it has over this share of the mass


class Importance:
    """An importance sampler for a density, under whichever data that density last loaded."""

    def __init__(self, density: "Density", bounds: Bounds) -> None:
        self.density, self.bounds = density, bounds
        sobol = qmc.Sobol(self.density.dimensions, scramble=False, bits=30)
        self._lattice = (sobol.random(max(_POINTS)) * 2**30).astype(np.int64)

    def analyse(self, rng: Generator) -> dict[str, float]:
        """Return the number of `modes` found, the logit of P(H1), the `QUANTILES` and the `ess`.

        If no mode is found, or the weights are too poor, the result has only `modes`.
        """
        with np.errstate(all="ignore"):
            first = climb(self.density, self.density.start())
            if first is None:
                return {"modes": 0.0}
            modes, wider = survey(self.density, [first])
            row, heaviest = self._sample(modes + wider, rng)
            # If the weights were poor, the heaviest point may lie near a mode that was missed.
            missed = None if heaviest is None else climb(self.density, heaviest)
            if missed and not any(map(missed.is_same, modes)):
                modes, wider = survey(self.density, [*modes, missed])
                row, _ = self._sample(modes + wider, rng)
        if len(modes) == 1:
            return row | {"modes": 1.0}
        return row | {
            "modes": float(np.sum(softmax([m.log_mass for m in modes]) > _MIN_MODE_SHARE))
        }

    def _sample(self, peaks: list[Peak], rng: Generator) -> tuple[dict[str, float], Floats | None]:
        """Sample from an equal mixture of these peaks, with more points if the first are too few.

        Return the result and None. If the weights stay poor, return an empty result and the point
        with the largest weight.
        """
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
        """Return `count` standard normal points, from a digitally shifted Sobol sequence."""
        shift = rng.integers(2**30, size=self.density.dimensions)
        return ndtri(((self._lattice[:count] ^ shift) + 0.5) / 2**30)

    def _aligned(self, peak: Peak) -> Peak:
        """Return the same normal, rotated so that the estimand varies along its first axis.

        The first coordinate of a Sobol sequence is the most evenly spread.
        """
        centre, root, direction = peak.centre, peak.root, peak.estimand_gradient(self.density)
        rotation = np.linalg.qr(np.column_stack([direction, np.eye(len(centre))]))[0]
        return Peak(centre, root @ rotation, peak.height)


def _stretch(z: Floats) -> Floats:
    """Map standard normal points to the proposal's, which have heavier tails."""
    return np.sinh(_TAIL * z) / _TAIL


def _log_standard(z: Floats) -> Floats:
    """Return the standardised proposal's log density at `_stretch(z)`, up to a constant."""
    return (-0.5 * z**2 - np.log(np.cosh(_TAIL * z))) @ np.ones(z.shape[1])


def _log_mixture(peaks: list[Peak], points: Floats) -> Floats:
    """Return the log density of an equal mixture of the peaks' proposals, up to a constant."""
    terms = [
        _log_standard(np.arcsinh(_TAIL * peak.standardised(points)) / _TAIL)
        - np.linalg.slogdet(peak.root)[1]
        for peak in peaks
    ]
    return log_sum(np.array(terms).T)
