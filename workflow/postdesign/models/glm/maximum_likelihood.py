"""Maximum likelihood fits of one real trial, from which its residuals are taken."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from postdesign.arrays import Floats

_MOST_ITERATIONS = 25  # an arm with no events never settles
_SETTLED = 1e-8  # the largest change in a linear predictor
_LONGEST_STEP = 3.0
_MOST_HALVINGS = 10
_ETA_RANGE = (-30.0, 40.0)


def fit_counts(
    x: Floats, y: Floats, offset: Floats, dispersion: float = 0
) -> tuple[Floats, Floats]:
    """Return the coefficients and the means of a Poisson or negative binomial regression."""

    def means_at(eta: Floats) -> Floats:
        return np.exp((eta + offset).clip(*_ETA_RANGE))

    def slopes(eta: Floats) -> tuple[Floats, Floats]:
        means = means_at(eta)
        damping = 1 + dispersion * means
        return (y - means) / damping, means * (1 + dispersion * y) / damping**2

    level = np.log(y.sum() + 0.5) - np.logaddexp.reduce(offset)
    coefficients = _by_newton(x, slopes, level)
    return coefficients, means_at(x @ coefficients)


def fit_binary(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients and the probabilities of a logistic regression."""

    def chances_at(eta: Floats) -> Floats:
        return expit(eta.clip(_ETA_RANGE[0], -_ETA_RANGE[0]))

    def slopes(eta: Floats) -> tuple[Floats, Floats]:
        chances = chances_at(eta)
        return y - chances, chances * (1 - chances)

    coefficients = _by_newton(x, slopes, 0.0)
    return coefficients, chances_at(x @ coefficients)


def _by_newton(
    x: Floats, slopes: Callable[[Floats], tuple[Floats, Floats]], level: float
) -> Floats:
    """Climb a concave log likelihood, from the same linear predictor for every subject.

    `slopes` gives each subject's first derivative, and the second with its sign changed.
    """
    coefficients = np.linalg.lstsq(x, np.full(len(x), level))[0]
    for _ in range(_MOST_ITERATIONS):
        scores, curvatures = slopes(x @ coefficients)
        step = np.linalg.lstsq(x.T * curvatures @ x, x.T @ scores)[0]
        if (change := np.abs(x @ step).max()) < _SETTLED:
            break
        step *= min(1, _LONGEST_STEP / change)
        for _ in range(_MOST_HALVINGS):
            # A step that overshoots ends on a slope that falls half as steeply as its start rose.
            along = x @ step
            if slopes(x @ coefficients + along)[0] @ along >= -(scores @ along) / 2:
                break
            step /= 2
        coefficients = coefficients + step
    return coefficients
