"""NUTS for many data sets: the model is compiled once and the data are swapped."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.models.base.model import FailedFit
from postdesign.models.sampling.draws import effective_size, summarise_draws
from postdesign.models.sampling.runtime import compiling, nutpie
from postdesign.models.sampling.swapping import Data, swap_data

# A chain that ends its tuning in the neck of a funnel never moves. Smaller steps then get out.
_ACCEPTANCE_RATES = (0.8, 0.95)


class Nuts:
    def __init__(
        self, build: Callable[[Data], Any], bounds: tuple[float, float], tune: int
    ) -> None:
        self.build, self.bounds, self.tune = build, bounds, tune
        self._compiled: tuple[Any, Any] | None = None

    def analyse(self, data: Data, rng: Generator, draws: int) -> dict[str, float]:
        if self._compiled is None:
            with compiling():
                model = self.build(data)
                self._compiled = model, nutpie.compile_pymc_model(model, var_names=["estimand"])
        model, compiled = self._compiled
        swap_data(model, data)  # the starting point is taken from the model itself
        held = (variable.name for variable in model.data_vars if variable.name in data)
        swapped = _with_data(compiled, {name: data[name] for name in held})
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
            sampler = nutpie.sample(
                compiled,
                draws=draws,
                tune=self.tune,
                target_accept=acceptance,
                chains=1,
                cores=1,
                seed=int(rng.integers(1, 2**62)),
                save_warmup=False,
                progress_bar=False,
                blocking=False,  # or Ctrl-C would end this chain alone, and pass for a short one
            )
            try:
                return sampler.wait()
            except BaseException:
                with suppress(RuntimeError):  # the chain's own error, once more
                    sampler.cancel()
                raise
        except RuntimeError as error:
            raise FailedFit(f"NUTS failed: {str(error).splitlines()[0]}") from error


def _with_data(compiled: Any, held: Data) -> Any:
    """nutpie knows only the arrays that the density or the estimand uses."""
    for name, values in held.items():
        try:
            compiled = compiled.with_data(**{name: values})
        except KeyError as error:
            if "Unknown shared variable" not in str(error):
                raise
    return compiled
