"""A PyMC model as a density on unbounded coordinates, compiled to take many points at a call."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from postdesign.arrays import Floats
from postdesign.models.sampling.runtime import compiling, pm, pt, pytensor
from postdesign.models.sampling.swapping import Data, swap_data
from postdesign.models.sampling.vector_math import vectorising_mode

_PRIOR_DRAWS = 48  # all miss a component of weight 0.1 in under 1% of models


class Density:
    """Nothing here depends on any data but those last loaded."""

    def __init__(self, model: Any) -> None:
        self._model = model
        with compiling():
            self._initial = pm.initial_point.make_initial_point_fn(model=model)
            start = self._initial(0)
            (estimand,) = model.replace_rvs_by_values([model["estimand"]])
            (log_density, estimand), point = pm.pytensorf.join_nonshared_inputs(
                start, [model.logp(), estimand.sum()], model.value_vars
            )
            self._values = _batched(point, pt.stack([log_density, estimand]))
            log_density = pm.pytensorf.rewrite_pregrad(log_density)
            gradient = pt.grad(log_density, point)
            self._slopes = _batched(point, pt.concatenate([log_density[None], gradient]))
            self._from_prior = _prior_sampler(model)

            sizes = [start[value.name].size for value in model.value_vars]
            self.dimensions = sum(sizes)
            spans = np.split(np.arange(self.dimensions), np.cumsum(sizes)[:-1])
            self._spans = dict(
                zip(map(model.values_to_rvs.get, model.value_vars), spans, strict=True)
            )
            self._tilted = [rv for rv in self._spans if _is_tilted(rv, model)]
            self._shaped = [rv for rv in self._spans if not _is_plain(rv, model)]
            self._prior_has_data = bool(_ancestors(self._shaped) & set(model.data_vars))
            self._consult_prior()

    def load(self, data: Data) -> None:
        swap_data(self._model, data)
        if self._prior_has_data:
            self._consult_prior()

    def start(self) -> Floats:
        return self._joined(self._initial(0))

    def values(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density and the estimand at each point."""
        found = self._values(points, 2)
        return found[:, 0], found[:, 1]

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density and its gradient at each point."""
        found = self._slopes(points, 1 + self.dimensions)
        return found[:, 0], found[:, 1:]

    def _consult_prior(self) -> None:
        """Where a prior could hold a narrow peak. The same data give the same answer.

        `favoured` has coordinates with draws of them: a vector as a whole and by element, as
        either may be a mixture. `unknown` has the coordinates whose prior cannot be drawn from.
        """
        drawn = self._shaped
        try:
            with np.errstate(all="ignore"):
                seeds = range(_PRIOR_DRAWS if drawn else 0)
                draws = np.array([self._joined(self._from_prior(seed)) for seed in seeds])
        except (NotImplementedError, ValueError):  # such as a prior given by its density alone
            drawn = []
        spans = [self._spans[rv] for rv in drawn]
        spans += [element for span in spans if len(span) > 1 for element in span[:, None]]
        self.favoured = [(span, draws[:, span]) for span in spans]
        others = self._tilted + [rv for rv in self._shaped if rv not in drawn]
        self.unknown = np.unique(np.array([i for rv in others for i in self._spans[rv]], int))

    def _joined(self, point: dict[str, Floats]) -> Floats:
        return np.concatenate([np.ravel(point[value.name]) for value in self._model.value_vars])


def _batched(point: Any, output: Any) -> Callable[[Floats, int], Floats]:
    """A loop in compiled code, which serves any model's graph."""
    function = pm.compile([point], [output], mode=vectorising_mode())
    at_one_point, held = function.vm.jit_fn, function.get_shared()

    @numba.njit
    def loop(points: Floats, results: Floats, *data: Any) -> None:
        for i in range(len(points)):
            found = at_one_point(points[i], *data)[0]
            for j in range(len(found)):
                results[i, j] = found[j]

    def evaluate(points: Floats, width: int) -> Floats:
        results = np.empty((len(points), width))
        data = (variable.get_value(borrow=True) for variable in held)
        loop(np.ascontiguousarray(points), results, *data)
        return results

    return evaluate


def _prior_sampler(model: Any) -> Callable[[int], dict[str, Floats]]:
    strategies = {rv: "support_point" if _is_improper(rv) else "prior" for rv in model.free_RVs}
    return pm.initial_point.make_initial_point_fn(model=model, overrides=strategies)


def _is_improper(rv: Any) -> bool:
    return isinstance(rv.owner.op, pm.Flat | pm.HalfFlat)


def _is_plain(rv: Any, model: Any) -> bool:
    """Whether a prior is flat, or normal with no other parameter above it."""
    has_parents = _ancestors(rv.owner.inputs) & set(model.free_RVs)
    is_normal = isinstance(rv.owner.op, pm.Normal | pm.HalfNormal)
    return _is_improper(rv) or (is_normal and not has_parents)


def _is_tilted(rv: Any, model: Any) -> bool:
    """Whether a potential may be its real prior: one with no data, or any if it has no other."""
    above = (_ancestors([potential]) for potential in model.potentials)
    return any(
        rv in inputs and (_is_improper(rv) or not inputs & set(model.data_vars)) for inputs in above
    )


def _ancestors(variables: list[Any]) -> set[Any]:
    return set(pytensor.graph.ancestors(variables))
