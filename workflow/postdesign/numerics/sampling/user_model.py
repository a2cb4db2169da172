"""A user's PyMC model, compiled once for each sample size and then fitted to many trials."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Row
from postdesign.errors import SimulationError
from postdesign.numerics.posterior import Bounds
from postdesign.numerics.sampling.density import Density
from postdesign.numerics.sampling.importance import Importance
from postdesign.numerics.sampling.normal_approximation import logit_at_mode
from postdesign.numerics.sampling.nuts import Nuts
from postdesign.numerics.sampling.runtime import compiling, pm
from postdesign.numerics.sampling.swapping import Data, SwapCheck, evaluator

# The most parameters for which `UserModel.modes` searches. The cost grows with their cube.
_MAX_SEARCHED_PARAMETERS = 100


class UnsoundModel(SimulationError):
    """A fault in the user's model itself, as opposed to a failure of one trial's fit."""


class UserModel:
    """A user's PyMC model for the trials of one size, fitted by NUTS or by importance sampling.

    `build` makes the model from a trial's data. The model that is fitted is built on `example`, and
    each trial's data are swapped into it. The example is the same trial in every job, so nothing
    that the user's code takes from the data, such as a starting value, depends on how the trials
    are divided among jobs. `bounds` are those of H1, and `tune` is the number of NUTS's tuning
    steps.
    """

    def __init__(
        self, build: Callable[[Data], Any], example: Data, bounds: Bounds, tune: int
    ) -> None:
        self._build, self._example, self._bounds = build, example, bounds
        self._swap_check = SwapCheck(build, example)
        self._nuts = Nuts(lambda _: build(example), bounds, tune)

    @cached_property
    def _importance(self) -> Importance:
        """The importance sampler, which is compiled at its first use."""
        with compiling():
            return Importance(Density(self._build(self._example)), self._bounds)

    def by_nuts(self, data: Data, rng: Generator, draws: int) -> Row:
        """Return one trial's logit of P(H1), quantiles and diagnostics, from one chain of NUTS."""
        self._check_swap_quietly(data)
        return self._nuts.analyse(data, rng, draws)

    def draws(self, data: Data, rng: Generator, count: int) -> Floats:
        """Return one trial's draws of the estimand, from one chain of NUTS."""
        return self._nuts.chain(data, rng, count)[0]

    def by_importance(self, data: Data, rng: Generator, draws: int) -> Row:
        """Analyse one trial by importance sampling, or by NUTS if that gives no usable result.

        The row's `used_nuts` says which it was. `draws` applies only to NUTS.
        """
        self._check_swap_quietly(data)
        row = self._importance_sample(data, rng)
        if "logit" in row:
            return row | {"used_nuts": 0.0}
        return row | self._nuts.analyse(data, rng, draws) | {"used_nuts": 1.0}

    def by_normal(self, data: Data) -> Row:
        """Return one trial's rough logit of P(H1), from a normal approximation at the mode."""
        self._importance.density.load(data)
        return {"logit": logit_at_mode(self._importance.density, self._bounds)}

    def modes(self, data: Data, rng: Generator) -> Row:
        """Return a row with the number of `modes` found, or 0 for a model too large to search."""
        if self._importance.density.dimensions > _MAX_SEARCHED_PARAMETERS:
            return {"modes": 0.0}
        return {"modes": self._importance_sample(data, rng)["modes"]}

    def _importance_sample(self, data: Data, rng: Generator) -> dict[str, float]:
        """Load one trial's data, and return what importance sampling makes of them."""
        self._importance.density.load(data)
        return self._importance.analyse(rng)

    def _check_swap_quietly(self, data: Data) -> None:
        """Run `check_swap`, and ignore any error other than `UnsoundModel`."""
        try:
            self.check_swap(data)
        except UnsoundModel:
            raise
        except Exception:
            # Which trials are checked depends on how they are divided among jobs. So only a trial's
            # own fit may decide that it failed.
            return

    def check_swap(self, data: Data) -> None:
        """Raise `UnsoundModel` if these data show that the model has another trial's built in."""
        if fault := self._swap_check.fault(data):
            raise UnsoundModel(f"pymc_model {fault}")

    def check_form(self) -> None:
        """Raise `UnsoundModel` unless this is a continuous PyMC model with a scalar `estimand`."""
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
