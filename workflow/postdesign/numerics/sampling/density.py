"""A PyMC model's log posterior density, compiled to evaluate many points in one call.

A point is a flat vector of all the parameters, on the unbounded scales to which PyMC transforms
them. The density also says where its priors might hide a narrow peak, to guide the search in
`modes`.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from postdesign.arrays import Floats
from postdesign.numerics.sampling.runtime import compiling, pm, pt, pytensor
from postdesign.numerics.sampling.swapping import Data, swap_data
from postdesign.numerics.sampling.vector_math import vectorising_mode

# The chance that this many draws all miss a mixture component of weight 0.1 is under 1%.
_PRIOR_DRAWS = 48


class Density:
    """A model's log posterior density and estimand, under the data that were last loaded.

    Nothing here depends on any data that were loaded earlier.

    Attributes
    ----------
    dimensions
        The length of a point.
    favoured
        Places that the priors favour, as pairs of some coordinates' indices and prior draws of
        them, with shape (draw, coordinate). A vector is listed as a whole and also element by
        element, since either may be a mixture. Flat and plain normal priors are left out.
    unknown
        The indices of the coordinates whose prior cannot be drawn from.
    scales
        The indices of the coordinates that may be the log standard deviation of random effects:
        each single positive parameter, in a model that also has a vector of parameters.
    """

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
            has_vector = max(sizes) > 1
            singles = ((rv, span[0]) for rv, span in self._spans.items() if len(span) == 1)
            self.scales = np.array(
                [index for rv, index in singles if has_vector and _is_positive(rv, model)], int
            )
            self._with_potential = [rv for rv in self._spans if _has_potential_as_prior(rv, model)]
            self._not_plain = [rv for rv in self._spans if not _is_plain(rv, model)]
            self._prior_has_data = bool(_ancestors(self._not_plain) & set(model.data_vars))
            self._draw_from_priors()

    def load(self, data: Data) -> None:
        """Swap in one trial's data, and draw from the priors again if they depend on data."""
        swap_data(self._model, data)
        if self._prior_has_data:
            self._draw_from_priors()

    def start(self) -> Floats:
        """Return the model's initial point."""
        return self._joined(self._initial(0))

    def values(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the log density and the estimand at each row of `points`."""
        results = self._values(points, 2)
        return results[:, 0], results[:, 1]

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the log density at each row of `points`, and a row of its gradient for each."""
        results = self._slopes(points, 1 + self.dimensions)
        return results[:, 0], results[:, 1:]

    def _draw_from_priors(self) -> None:
        """Set `favoured` and `unknown`, which say where a prior could hold a narrow peak.

        The seeds are fixed, so the same data always give the same answer.
        """
        drawn = self._not_plain
        try:
            with np.errstate(all="ignore"):
                seeds = range(_PRIOR_DRAWS if drawn else 0)
                draws = np.array([self._joined(self._from_prior(seed)) for seed in seeds])
        except (NotImplementedError, ValueError):  # such as a prior given by its density alone
            drawn = []
        spans = [self._spans[rv] for rv in drawn]
        spans += [element for span in spans if len(span) > 1 for element in span[:, None]]
        self.favoured = [(span, draws[:, span]) for span in spans]
        others = self._with_potential + [rv for rv in self._not_plain if rv not in drawn]
        self.unknown = np.unique(np.array([i for rv in others for i in self._spans[rv]], int))

    def _joined(self, point: dict[str, Floats]) -> Floats:
        """Flatten PyMC's dictionary of parameters into one vector."""
        return np.concatenate([np.ravel(point[value.name]) for value in self._model.value_vars])


def _batched(point: Any, output: Any) -> Callable[[Floats, int], Floats]:
    """Compile the graph of a vector at one point into a function of many points.

    The function takes the points as rows, and the vector's length, and returns a row for each
    point. It loops over the points in compiled code, which works for any model's graph.
    """
    function = pm.compile([point], [output], mode=vectorising_mode())
    at_one_point, shared = function.vm.jit_fn, function.get_shared()

    @numba.njit
    def loop(points: Floats, results: Floats, *data: Any) -> None:
        for i in range(len(points)):
            at_point = at_one_point(points[i], *data)[0]
            for j in range(len(at_point)):
                results[i, j] = at_point[j]

    def evaluate(points: Floats, width: int) -> Floats:
        results = np.empty((len(points), width))
        data = (variable.get_value(borrow=True) for variable in shared)
        loop(np.ascontiguousarray(points), results, *data)
        return results

    return evaluate


def _prior_sampler(model: Any) -> Callable[[int], dict[str, Floats]]:
    """Return a function from a seed to a prior draw. An improper prior gives a fixed value."""
    strategies = {rv: "support_point" if _is_improper(rv) else "prior" for rv in model.free_RVs}
    return pm.initial_point.make_initial_point_fn(model=model, overrides=strategies)


def _is_improper(rv: Any) -> bool:
    """Return whether a random variable has a flat or half-flat prior."""
    return isinstance(rv.owner.op, pm.Flat | pm.HalfFlat)


def _is_positive(rv: Any, model: Any) -> bool:
    """Return whether a random variable is sampled on the log scale, as a positive one is."""
    return getattr(model.rvs_to_transforms[rv], "name", None) == "log"


def _is_plain(rv: Any, model: Any) -> bool:
    """Return whether a prior is flat, or is a normal or half-normal that has no hyperparameter."""
    has_parents = _ancestors(rv.owner.inputs) & set(model.free_RVs)
    is_normal = isinstance(rv.owner.op, pm.Normal | pm.HalfNormal)
    return _is_improper(rv) or (is_normal and not has_parents)


def _has_potential_as_prior(rv: Any, model: Any) -> bool:
    """Return whether a `pm.Potential` may be acting as this variable's prior.

    That is so if a potential depends on the variable and on no data. If the variable's declared
    prior is flat, any potential that depends on it counts.
    """
    ancestries = (_ancestors([potential]) for potential in model.potentials)
    return any(
        rv in inputs and (_is_improper(rv) or not inputs & set(model.data_vars))
        for inputs in ancestries
    )


def _ancestors(variables: list[Any]) -> set[Any]:
    """Return these variables and all that they are computed from."""
    return set(pytensor.graph.ancestors(variables))
