"""Swapping one trial's data into a model built for another, and making sure that this is sound."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from postdesign.arrays import Floats
from postdesign.models.sampling.runtime import compiling, pytensor

Data = dict[str, Any]

_SPREADS = (0.1, 0.3, 1, 1, 2, 0.01, 0.1, 1)  # of the random points around the starting point
_CHECKED = frozenset(4**k for k in range(10)) | {2}  # which of the trials that differ in an array


def swap_data(model: Any, data: Data) -> None:
    for variable in model.data_vars:
        if variable.name in data:
            variable.set_value(np.array(data[variable.name], variable.dtype, order="C"))


class SwapCheck:
    """Compares a model that had its data swapped with one built anew.

    An array can show that it is built in only in a trial where it differs, which for rare events
    may come late. So every trial is looked at, and a few that differ in each array are compared.
    """

    def __init__(self, build: Callable[[Data], Any], first: Data) -> None:
        self._build, self._first = build, first
        self._differing: Counter[str] = Counter()

    def fault(self, data: Data) -> str | None:
        differing = [name for name in data if not _is_equal(data[name], self._first.get(name))]
        self._differing.update(differing)
        if not any(self._differing[name] in _CHECKED for name in differing):
            return None
        with compiling():
            if self._agrees(data):
                return None
            culprits = [name for name in differing if self._is_built_in(name, data)] or differing
        return (
            "builds data into the model, so every replicate would see the first one's. Hold each "
            "array that varies, unchanged, in a pm.Data of the same name, and use that. "
            f"Look at: {', '.join(map(str, culprits))}."
        )

    def _is_built_in(self, name: str, data: Data) -> bool:
        with suppress(Exception):  # the one array may not fit the others
            return not self._agrees(self._first | {name: data[name]})
        return False

    @cached_property
    def _swapped(self) -> tuple[Any, Callable[[Data], list[Floats]], dict[str, tuple[int, ...]]]:
        model = self._build(self._first)
        return model, evaluator(model), _shapes(model.initial_point(random_seed=0))

    def _agrees(self, data: Data) -> bool:
        model, swapped, shapes = self._swapped
        rebuilt_model = self._build(data)
        start, rebuilt = rebuilt_model.initial_point(random_seed=0), evaluator(rebuilt_model)
        if _shapes(start) != shapes:
            return False
        swap_data(model, data)
        rng, has_finite = np.random.default_rng(0), False
        for spread in _SPREADS:
            # At the start itself, equal effects would hide an index, and a zero its covariate.
            point = {name: at + rng.normal(0, spread, at.shape) for name, at in start.items()}
            expected = rebuilt(point)
            try:
                found = swapped(point)
            except (ValueError, IndexError, AssertionError):  # what is built in has another length
                return False
            if len(found) != len(expected) or not all(map(_is_close, found, expected)):
                return False
            has_finite |= all(np.isfinite(term).all() for term in expected)
        # Infinite densities are equal whatever the data, so then the graphs themselves must be.
        return has_finite or _have_same_constants(model, rebuilt_model)


def evaluator(model: Any) -> Callable[[Data], list[Floats]]:
    """Each term of the log density at a point, and last the estimand."""
    function = model.compile_fn(
        _outputs(model), inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
    )

    def evaluate(point: Data) -> list[Floats]:
        with np.errstate(all="ignore"):
            return function({v.name: np.asarray(point[v.name], v.dtype) for v in model.value_vars})

    return evaluate


def _outputs(model: Any) -> list[Any]:
    return [*model.logp(sum=False), *model.replace_rvs_by_values([model["estimand"]])]


def _have_same_constants(model: Any, other: Any) -> bool:
    ours, theirs = (
        [v.data for v in pytensor.graph.graph_inputs(_outputs(each)) if hasattr(v, "data")]
        for each in (model, other)
    )
    return len(ours) == len(theirs) and all(map(_is_equal, ours, theirs))


def _shapes(point: Data) -> dict[str, tuple[int, ...]]:
    return {name: np.shape(value) for name, value in point.items()}


def _is_close(a: Floats, b: Floats) -> bool:
    return np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True)


def _is_equal(a: Any, b: Any) -> bool:
    try:
        return np.array_equal(a, b)
    except (ValueError, TypeError):  # not an array, and so taken to differ
        return False
