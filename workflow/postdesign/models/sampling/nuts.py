"""NUTS for many data sets: the model is compiled once and the data are swapped."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.models.base import FailedFit
from postdesign.models.sampling.draws import effective_size, summarise_draws
from postdesign.models.sampling.runtime import compiling, nutpie

Data = dict[str, Any]

# A chain that ends its tuning in the neck of a funnel never moves. Smaller steps then get out.
_ACCEPTANCE_RATES = (0.8, 0.95)


class Nuts:
    def __init__(
        self, build: Callable[[Data], Any], bounds: tuple[float, float], tune: int
    ) -> None:
        self.build, self.bounds, self.tune = build, bounds, tune
        self.compiled: dict[object, tuple[Any, list[str]]] = {}

    def analyse(
        self, data: Data, rng: Generator, draws: int, variant: object = None
    ) -> dict[str, float]:
        """`variant` tells apart data sets that cannot share a compiled model."""
        if variant not in self.compiled:
            with compiling():
                model = self.build(data)
                compiled = nutpie.compile_pymc_model(model, var_names=["estimand"])
            self.compiled[variant] = compiled, _held(model, data)
        compiled, held = self.compiled[variant]
        swapped = compiled.with_data(**{name: data[name] for name in held})
        divergences = 0.0
        for acceptance in _ACCEPTANCE_RATES:
            trace = self._sample(swapped, rng, draws, acceptance)
            chain = np.ravel(trace.posterior["estimand"].values)
            divergences += float(trace.sample_stats["diverging"].values.sum())
            if np.ptp(chain) != 0:
                summary = summarise_draws(chain, self.bounds)
                return summary | {"divergences": divergences, "ess": effective_size(chain)}
            divergences = max(divergences, 1.0)  # so that a stuck chain is always reported
        raise FailedFit("NUTS never moved the estimand; the model may need reparameterising")

    def _sample(self, compiled: Any, rng: Generator, draws: int, acceptance: float) -> Any:
        try:
            return nutpie.sample(
                compiled,
                draws=draws,
                tune=self.tune,
                target_accept=acceptance,
                chains=1,
                cores=1,
                seed=int(rng.integers(1, 2**62)),
                save_warmup=False,
                progress_bar=False,
            )
        except RuntimeError as error:
            raise FailedFit(f"NUTS failed: {str(error).splitlines()[0]}") from error


def swap_data(model: Any, data: Data) -> None:
    for name in _held(model, data):
        model[name].set_value(np.array(data[name], model[name].dtype, order="C"))


def _held(model: Any, data: Data) -> list[str]:
    return [variable.name for variable in model.data_vars if variable.name in data]
