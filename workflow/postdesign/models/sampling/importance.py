"""A normal approximation at the mode, corrected by importance sampling."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri
from scipy.stats import qmc

from postdesign.arrays import Floats
from postdesign.models.sampling.draws import summarise_draws
from postdesign.models.sampling.nuts import Data, swap_data
from postdesign.models.sampling.runtime import compiling, pm, pt

_POINTS = (512, 4_096)  # the second if the first gives poor weights
_MIN_EFFECTIVE = 300
_MAX_WEIGHT = 0.015
_TAIL = 0.3  # the proposal is sinh(_TAIL × z) / _TAIL, whose tails are heavier than a normal's
_SMOOTHING = 0.4  # evenly spread points need less than random ones


class Importance:
    """One compiled model. `analyse` gives None where the weights are too poor to use."""

    def __init__(self, model: Any, bounds: tuple[float, float]) -> None:
        self.model, self.bounds = model, bounds
        with compiling():
            self._initial = pm.initial_point.make_initial_point_fn(model=model)
            start = self._initial(0)
            (estimand,) = model.replace_rvs_by_values([model["estimand"]])
            (log_density, estimand), point = pm.pytensorf.join_nonshared_inputs(
                start, [model.logp(), estimand.sum()], model.value_vars
            )
            self._value = _compile(point, pt.stack([log_density, estimand]))
            log_density = pm.pytensorf.rewrite_pregrad(log_density)
            gradient = pt.grad(log_density, point)
            self._slope = _compile(point, [log_density, gradient])
        sobol = qmc.Sobol(len(self._start()), scramble=False, bits=30)
        self._lattice = (sobol.random(max(_POINTS)) * 2**30).astype(np.int64)

    def analyse(self, data: Data, rng: Generator) -> dict[str, float] | None:
        swap_data(self.model, data)
        with np.errstate(all="ignore"):
            fit = self._mode()
            if fit is None:
                return None
            mode, root = fit
            root = self._aligned(mode, root)
            for count in _POINTS:
                shift = rng.integers(2**30, size=len(mode))
                z = ndtri(((self._lattice[:count] ^ shift) + 0.5) / 2**30)
                log_proposal = (-0.5 * z**2 - np.log(np.cosh(_TAIL * z))).sum(axis=1)
                log_density, estimands = self._many(mode + np.sinh(_TAIL * z) / _TAIL @ root.T)
                log_weights = log_density - log_proposal
                weights = np.exp(log_weights - log_weights.max())
                weights /= weights.sum()
                effective = 1 / (weights @ weights)
                is_usable = weights.max() < _MAX_WEIGHT and np.isfinite(estimands).all()
                if is_usable and effective >= _MIN_EFFECTIVE:
                    summary = summarise_draws(estimands, self.bounds, weights, _SMOOTHING)
                    return summary | {"ess": float(effective)}
        return None

    def _start(self) -> Floats:
        """From the present data alone, so that no result depends on what a job ran before."""
        start = self._initial(0)
        return np.concatenate([np.ravel(start[value.name]) for value in self.model.value_vars])

    def _many(self, points: Floats) -> Floats:
        """The log density and the estimand at each point. A loop serves any model's graph."""
        return np.array([self._value(point) for point in np.ascontiguousarray(points)]).T

    def _mode(self) -> tuple[Floats, Floats] | None:
        """Damped Newton. Returns the mode and a square root of the covariance there."""
        point = self._start()
        height, gradient = self._slope(point)
        for _ in range(60):
            nudges = 1e-6 * np.maximum(np.abs(point), 1e-2)
            rises = [self._slope(point + nudge)[1] - gradient for nudge in np.diag(nudges)]
            hessian = np.array(rises) / nudges[:, None]
            if not np.isfinite(hessian).all():
                return None
            curvatures, axes = np.linalg.eigh(-(hessian + hessian.T) / 2)
            step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), 1e-12))
            # The weights correct a mode that is a little off, so this need not be tight.
            if curvatures[0] > 0 and step @ gradient < 0.01:
                return point + step, axes / np.sqrt(curvatures)
            for _ in range(40):
                new_height, new_gradient = self._slope(point + step)
                if new_height >= height and math.isfinite(new_height):
                    break
                step /= 3
            else:
                return None
            point, height, gradient = point + step, new_height, new_gradient
        return None

    def _aligned(self, mode: Floats, root: Floats) -> Floats:
        """Rotate so that the estimand follows the first, most evenly spread coordinate."""
        estimands = self._many(np.vstack([mode, mode + 1e-3 * root.T]))[1]
        direction = estimands[1:] - estimands[0]
        return root @ np.linalg.qr(np.column_stack([direction, np.eye(len(mode))]))[0]


def _compile(argument: Any, outputs: Any) -> Any:
    function = pm.compile([argument], outputs, mode="NUMBA")
    function.trust_input = True
    return function
