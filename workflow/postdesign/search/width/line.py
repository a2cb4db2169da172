"""The line of the log width against log n, and the size at which it meets the target.

The line is the tangent at that size. A prior, or a t distribution in a small trial, bends the true
curve away from it. So each simulated size is weighted by its simulation error together with the
most that such a bend could put it off the tangent, and near sizes count far more than distant ones.
Throughout, `place` is the logarithm of an effective size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from postdesign.search.width.sample import WidthSample

_USUAL_SLOPE, _SLOPE_SD = -0.5, 0.5  # what theory says of the slope, until two sizes say more
_FLATTEST = -0.005  # a flatter or a rising line is taken to have this slope
_FURTHEST = math.log(10)  # the line is followed to at most this factor beyond the simulated sizes
_ROUNDS = 30  # of refitting, since the weights depend on where the line meets the target
_FAR_TOO_WIDE = math.log(100)  # an excess
_STEP_SDS = 3.5  # the height of a step, in standard deviations of the sawtooth that it makes


@dataclass(frozen=True)
class WidthLine:
    """The fitted line, at the point where it meets the target.

    Attributes
    ----------
    place, error
        The logarithm of the effective size there, and its standard error from simulation.
    slope
        The change in the log width for each unit of log n.
    bend
        The most by which the bend of the true curve could have moved `place`.
    nearest
        The simulated size that is nearest to `place`.
    """

    place: float
    error: float
    slope: float
    bend: float
    nearest: WidthSample

    def size(self, errors: float = 0.0) -> float:
        """Return the effective size that just meets the target, moved by so many errors."""
        return math.exp(self.place + min(errors * self.error, _FURTHEST))


def fit_line(samples: Sequence[WidthSample]) -> WidthLine:
    """Fit the line through samples of different sizes, which are in increasing order."""
    places = np.log([each.size for each in samples])
    excesses = np.array([each.excess() for each in samples])
    errors = np.array([math.hypot(each.error, each.step_height / _STEP_SDS) for each in samples])
    # A size that is far too small may have no interval at all, and says nothing of the slope.
    errors = np.where(excesses > _FAR_TOO_WIDE, 10 * excesses, errors)
    low, high = _bracket(samples)
    place, slope = float(places[np.argmin(np.abs(excesses))]), _USUAL_SLOPE
    for done in range(_ROUNDS):
        distances = places - place
        # Where the curve bends most, its slope changes by its own size for each unit of log n.
        spreads = np.hypot(errors, _curvature(place) * slope * distances**2 / 2).clip(1e-9)
        rows = np.column_stack([1 / spreads, distances / spreads])
        weights = np.linalg.pinv(np.vstack([rows, [0, 1 / _SLOPE_SD]]))
        level, slope = weights @ np.append(excesses / spreads, _USUAL_SLOPE / _SLOPE_SD)
        slope = min(slope, _FLATTEST)
        damping = 1 if done < _ROUNDS // 3 else 0.5  # so that two fits cannot take turns for ever
        crossing = place - level / slope
        place = float(np.clip(place - damping * level / slope, low, high))
    if not low - 1e-6 < crossing < high + 1e-6 and places[0] < low and high < places[-1]:
        place = (low + high) / 2  # the line contradicts the sizes on either side, so bisect them
    gaps = np.abs(places - place)
    return WidthLine(
        place=place,
        error=float(np.linalg.norm(weights[0, :-1] * errors / spreads) / -slope),
        slope=float(slope),
        bend=_curvature(place) * float(np.sort(gaps)[:2].prod()) / 2,
        nearest=samples[int(np.argmin(gaps))],
    )


def _curvature(place: float) -> float:
    """Return the most by which the slope may change for a unit of log n, as a share of itself."""
    return 1 + 10 / math.exp(place)  # the second term is for the t distribution


def _bracket(samples: Sequence[WidthSample]) -> tuple[float, float]:
    """Return the places between which the target must be met, as the samples alone show them.

    A size counts only if it is on its side of the target by four standard errors and a step.
    """
    too_small = [each for each in samples if each.excess(-4) > each.step_height]
    least = math.log(too_small[-1].size) + 1e-9 if too_small else -math.inf
    enough = [math.log(s.size) for s in samples if s.excess(4) <= -s.step_height]
    most = min((place for place in enough if place > least), default=math.inf) - 1e-12
    first, last = math.log(samples[0].size), math.log(samples[-1].size)
    return max(least, first - _FURTHEST), min(most, last + _FURTHEST)
