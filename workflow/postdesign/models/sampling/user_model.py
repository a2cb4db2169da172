"""A user's PyMC model, compiled once for each size."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Row
from postdesign.errors import SimulationError
from postdesign.models.base.model import Bounds
from postdesign.models.sampling.density import Density
from postdesign.models.sampling.importance import Importance
from postdesign.models.sampling.nuts import Nuts
from postdesign.models.sampling.runtime import compiling, pm
from postdesign.models.sampling.swapping import Data, SwapCheck, evaluator

_MOST_SEARCHED = 100  # parameters; the cost grows with their cube


class UnsoundModel(SimulationError):
    """A fault of the model itself, and not of one trial's fit."""


class UserModel:
    """For the trials of one size.

    It is built on `example`, the same trial in every job, so that nothing which the user's code
    takes from the data, such as a starting value, depends on how the shards are cut.
    """

    def __init__(
        self, build: Callable[[Data], Any], example: Data, bounds: Bounds, tune: int
    ) -> None:
        self._build, self._example, self._bounds = build, example, bounds
        self._swap_check = SwapCheck(build, example)
        self._nuts = Nuts(lambda _: build(example), bounds, tune)

    @cached_property
    def _importance(self) -> Importance:
        with compiling():
            return Importance(Density(self._build(self._example)), self._bounds)

    def by_nuts(self, data: Data, rng: Generator, draws: int) -> Row:
        self._watch(data)
        return self._nuts.analyse(data, rng, draws)

    def by_importance(self, data: Data, rng: Generator, draws: int) -> Row:
        self._watch(data)
        row = self._weigh(data, rng)
        if "logit" in row:
            return row | {"used_nuts": 0.0}
        return row | self._nuts.analyse(data, rng, draws) | {"used_nuts": 1.0}

    def modes(self, data: Data, rng: Generator) -> Row:
        """How many the search finds; none if the model is too large to search."""
        if self._importance.density.dimensions > _MOST_SEARCHED:
            return {"modes": 0.0}
        return {"modes": self._weigh(data, rng)["modes"]}

    def _weigh(self, data: Data, rng: Generator) -> dict[str, float]:
        self._importance.density.load(data)
        return self._importance.analyse(rng)

    def _watch(self, data: Data) -> None:
        try:
            self.check_swap(data)
        except UnsoundModel:
            raise
        except Exception:
            # Which trials are rebuilt depends on the shard, so a trial's own fit must decide it.
            return

    def check_swap(self, data: Data) -> None:
        if fault := self._swap_check.fault(data):
            raise UnsoundModel(f"pymc_model {fault}")

    def check_form(self) -> None:
        with compiling():
            model = self._build(self._example)
            if not isinstance(model, pm.Model):
                fault = "must return a pm.Model."
            elif "estimand" not in model.named_vars:
                fault = 'has no variable named "estimand". Add a pm.Deterministic of that name.'
            elif model.discrete_value_vars:
                fault = "has discrete parameters, which NUTS cannot sample. Sum them out."
            elif np.size(evaluator(model)(model.initial_point(random_seed=0))[-1]) != 1:
                fault = 'must have a single number as its "estimand".'
            else:
                return
        raise UnsoundModel(f"pymc_model {fault}")
