"""A user's PyMC model, compiled once for each size."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Row
from postdesign.models.base import Arms
from postdesign.models.sampling.importance import Importance
from postdesign.models.sampling.nuts import Data, Nuts, swap_data
from postdesign.models.sampling.runtime import compiling, pm


class UserModel:
    def __init__(
        self, build: Callable[[Data], Any], bounds: tuple[float, float], tune: int
    ) -> None:
        self.build, self.bounds = build, bounds
        self.nuts = Nuts(build, bounds, tune)
        self.importance: dict[Arms, Importance] = {}

    def by_nuts(self, arms: Arms, data: Data, rng: Generator, draws: int) -> Row:
        return self.nuts.analyse(data, rng, draws, variant=arms)

    def by_importance(self, arms: Arms, data: Data, rng: Generator, draws: int) -> Row:
        if arms not in self.importance:
            with compiling():
                self.importance[arms] = Importance(self.build(data), self.bounds)
        if row := self.importance[arms].analyse(data, rng):
            return row | {"used_nuts": 0.0}
        return self.by_nuts(arms, data, rng, draws) | {"used_nuts": 1.0}

    def fault(self, data_sets: list[Data]) -> str | None:
        """What would make swapping data into this model give a wrong answer, if anything."""
        with compiling():
            model = self.build(data_sets[0])
            if not isinstance(model, pm.Model):
                return "must return a pm.Model."
            if "estimand" not in model.named_vars:
                return 'has no variable named "estimand". Add a pm.Deterministic of that name.'
            if model.discrete_value_vars:
                return "has discrete parameters, which NUTS cannot sample. Sum them out."
            # Off the starting point, where a coefficient of 0 would hide its covariate.
            point = {name: at + 0.1 for name, at in model.initial_point(random_seed=0).items()}
            swapped = _evaluator(model)
            if np.size(swapped(point)) != 2:
                return 'must have a single number as its "estimand".'
            for data in data_sets[1:]:
                swap_data(model, data)
                if not np.allclose(swapped(point), _evaluator(self.build(data))(point), rtol=1e-9):
                    unheld = [name for name in data if name not in model.named_vars] or list(data)
                    return (
                        "builds data into the model, so every replicate would see the first one's. "
                        "Hold each array that varies, unchanged, in a pm.Data of the same name, "
                        f"and use that. Look at: {', '.join(unheld)}."
                    )
        return None


def _evaluator(model: Any) -> Callable[[Data], Any]:
    outputs = [model.logp(), *model.replace_rvs_by_values([model["estimand"]])]
    function = model.compile_fn(
        outputs, inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
    )
    return lambda point: np.hstack([np.ravel(value) for value in function(point)])
