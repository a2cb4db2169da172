"""A custom model that makes several claims: one for each treated arm, or each that it names.

The user's code simulates the whole trial and fits it once, so the claims may borrow from each
other, as the baskets of a basket trial do. Its `estimand` and `posterior` return a dict by name.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from numpy.random import Generator

from postdesign.arrays import rows_of
from postdesign.errors import SimulationError
from postdesign.families.base.abilities import MultiArm
from postdesign.families.base.family import PlannedAnalysis, Truth
from postdesign.families.custom.family import Custom, Trial
from postdesign.study.study import Study


class _SharedData(dict[str, Any]):
    """One trial's data, with the posteriors that have been computed but not yet asked for."""

    waiting: Mapping[str, Any] = {}


class CustomClaim(Custom, MultiArm):
    """One claim of a user's model, which takes its own entry from each dict that the model gives.

    A parameter that any scenario gives by claim reaches the user's code as a dict by name.
    """

    accepts = Custom.accepts | {"treatments", "claims"}

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.name, self.names = study.claim, (*self.spec.claims, *self.spec.treatments)
        estimand, simulate = self._estimand, self._simulate
        # The other claims' values are unknown here. NaN shows up an estimand that would use them.
        self._estimand = lambda row: self._own("estimand", estimand(self._by_name(row, math.nan)))
        self._simulate = lambda rng, *rest: simulate(rng, *rest[:-1], self._by_name(rest[-1]))
        if self._posterior:
            self._posterior = self._with_one_fit("posterior", self._posterior)
        if self._approximation:
            self._approximation = self._with_one_fit("approximation", self._approximation)
        if self._build:
            self._build = self._with_own_estimand(self._build)

    def _by_name(self, row: Mapping[str, Any], others: float | None = None) -> dict[str, Any]:
        """Return one claim's truth, with a dict for each parameter that is given by claim.

        The other claims get the value `others`, or else this claim's own.
        """

        def by_name(value: Any) -> Any:
            if isinstance(value, dict):
                return value
            return dict.fromkeys(self.names, value if others is None else others) | {
                self.name: value
            }

        return {k: by_name(v) if k in self.study.given_by_claim else v for k, v in row.items()}

    def _own(self, function: str, result: Any) -> Any:
        """Return this claim's entry in what one of the user's functions returned."""
        if isinstance(result, Mapping) and self.name in result:
            return result[self.name]
        fault = f"has no '{self.name}'" if isinstance(result, Mapping) else "is no dict"
        raise SimulationError(
            f"`{function}` must return a dict with an entry for each of {', '.join(self.names)}, "
            f"but its result {fault}."
        )

    def _with_one_fit(self, name: str, posterior: Callable[..., Any]) -> Callable[..., Any]:
        """Return a function for this claim's posterior, which leaves the others' with the data."""

        def own_posterior(data: dict[str, Any], *rng: Generator) -> Any:
            waiting = getattr(data, "waiting", {})
            by_name = waiting if self.name in waiting else posterior(data, *rng)
            own = self._own(name, by_name)
            if isinstance(data, _SharedData):
                data.waiting = {key: each for key, each in by_name.items() if key != self.name}
            return own

        return own_posterior

    def _with_own_estimand(self, build: Callable[..., Any]) -> Callable[..., Any]:
        """Return a function that builds the PyMC model, with this claim's as its `estimand`."""

        def own_model(data: dict[str, Any]) -> Any:
            from postdesign.numerics.sampling.runtime import pm

            model = build(data)
            if not isinstance(model, pm.Model):
                return model  # `UserModel.check_form` says what is wrong
            if self.name not in model.named_vars or "estimand" in model.named_vars:
                raise SimulationError(
                    f"pymc_model must have a variable named for each of {', '.join(self.names)}, "
                    'and none named "estimand".'
                )
            pm.Deterministic("estimand", model[self.name], model=model)
            return model

        return own_model

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[list[Trial]]]:
        """Simulate each whole trial once, and hand the same data to every claim."""
        arms = schedule[-1].arms
        for rows in zip(*map(rows_of, truths), strict=True):
            by_claim = {
                parameter: {
                    name: row[parameter] for name, row in zip(self.names, rows, strict=True)
                }
                for parameter in self.study.given_by_claim & rows[0].keys()
            }
            whole = arms, self._data("simulate", self._simulate, rng, *arms, rows[0] | by_claim)
            analyses = [*(self._at_look(whole, look.arms) for look in schedule[:-1]), whole]
            yield [[(size, _SharedData(data)) for size, data in analyses]] * len(truths)
