"""A study's rules for stopping, applied to its simulated trials."""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.random import default_rng
from scipy.special import ndtri

from postdesign.arrays import Floats, Integers, Mask, Table
from postdesign.method.criteria import Criteria, succeeds
from postdesign.method.looks import decision
from postdesign.method.looks.decision import CERTAIN, Gate, Look
from postdesign.method.looks.predictive import normal_reach
from postdesign.method.looks.spending import shape
from postdesign.models.base.abilities import Learning, Predictable, Timed
from postdesign.models.base.model import Model, Truth
from postdesign.models.base.pilot import pilot_variance
from postdesign.probits import logit_of
from postdesign.stages.shared.looks.bounds import further_criteria
from postdesign.stages.shared.looks.columns import FUTILITY, analysed, by_analysis, has_failed
from postdesign.stages.shared.looks.schedule import Schedule
from postdesign.study.looks import Futility, Looks, by_look
from postdesign.study.scenarios import Scenario


class Rules:
    """`typical` is the truth under H1 by which information is planned."""

    def __init__(
        self, schedule: Schedule, models: dict[str, Model], targets: Criteria, typical: Truth
    ) -> None:
        self.schedule, self.model, settings = schedule, schedule.model, schedule.study.settings
        self.models, self.futility_model = models, models.get(FUTILITY)
        self.also, self.targets, self.typical = further_criteria(models), targets, typical
        self.success = (settings.looks or Looks()).success
        self.futility = settings.futility or Futility()
        self.at, self._variance = cache(self._looks), cache(self._planned_variance)
        self.kept: dict[tuple[str, str, int], Floats] = {}  # the scores of each run

    def _looks(self, n: int) -> list[Look]:
        """At every analysis, the final one included."""
        interim = self.schedule.interim
        ratios: list[float | None] = [None] * interim
        if interim and isinstance(self.success, str) and self.success != "none":
            shares = tuple(analysis.share for analysis in self.schedule.at(n))
            ratios = shape(
                self.success, shares, self.targets.alpha, self.targets.naive_gamma
            ).tolist()
        thresholds = [_z(p, math.inf) for p in self.stated_thresholds]
        floors = [_z(p, -math.inf) for p in self.stated_floors]
        looks = map(Look, ratios, thresholds, floors, by_look(self.futility.predictive, interim))
        return [*looks, Look(1.0, floor=floors[-1])]

    @property
    def stated_thresholds(self) -> tuple[float | None, ...]:
        return by_look(
            None if isinstance(self.success, str) else self.success, self.schedule.interim
        )

    @property
    def stated_floors(self) -> tuple[float | None, ...]:
        """One number holds at the final analysis too."""
        stated = self.futility.posterior
        return *by_look(stated, self.schedule.interim), None if isinstance(
            stated, tuple
        ) else stated

    @property
    def can_be_futile(self) -> bool:
        """Before the final analysis."""
        chances = by_look(self.futility.predictive, self.schedule.interim)
        return any(self.stated_floors[:-1]) or any(chances)

    @property
    def has_certain_stops(self) -> bool:
        """Whether scores may pile up at their ends, where no line can pass through them."""
        return self.can_be_futile or any(self.stated_thresholds) or bool(self.also)

    def heeds_futility(self, scenario: Scenario) -> bool:
        """In the rate that a target is about. A null counts on no stop that may be overruled."""
        return self.futility.binding or scenario.role != "h0" or not self.can_be_futile

    def gate(self, n: int, k: int, seen: Table, *, futility: bool = True) -> Gate:
        """From the columns of interim look k."""
        look, z = self.at(n)[k], seen["z"]
        wins = look.wins(z)
        for prefix, _, probability in self.also:
            wins = np.where(decision.reaches(seen[prefix + "z"], probability), wins, -np.inf)
        if not futility or (look.floor == -math.inf and not look.chance):
            return Gate(wins, math.inf)
        reach = self.reach(n, k, seen, look.chance) if look.chance else math.inf
        return Gate(wins, look.survives(seen.get(FUTILITY + "z", z), reach))

    def _with_all_criteria(self, final: Table) -> Floats:
        """The logit of P(H1), or the lowest score where a further criterion is not met."""
        logits = final["logit"]
        for prefix, _, probability in self.also:
            logits = np.where(succeeds(final[prefix + "logit"], probability), logits, -CERTAIN)
        return logits

    def _final_logits(self, scenario: Scenario, table: Table) -> Floats:
        logits, further = (
            self._with_all_criteria(table),
            (table[p + "logit"] for p, *_ in self.also),
        )
        is_fitted = np.isfinite(sum(further, table["logit"]))
        return (
            logits
            if is_fitted.all()
            else np.where(is_fitted, logits, _against_the_design(scenario))
        )

    def gate_for(self, n: int, k: int, data: Any) -> tuple[Floats, Floats]:
        """As logits, for data that were not simulated. At the end, not to survive is a no-go."""
        is_final = k == self.schedule.interim
        seen = analysed(self.models, data, default_rng(0), is_final=is_final, quantiles=False)
        return self.in_logits(n, k, seen)

    def in_logits(self, n: int, k: int, seen: Table) -> tuple[Floats, Floats]:
        """Return the logits of the highest γ at which trials win and survive analysis k."""
        if k == self.schedule.interim:
            return self._with_all_criteria(seen), np.where(self._is_no_go(n, seen), -np.inf, np.inf)
        wins, survives = self.gate(n, k, seen)
        return logit_of(wins), np.broadcast_to(logit_of(survives), np.shape(wins))

    def _is_no_go(self, n: int, final: Table) -> Mask:
        return decision.is_no_go(self.at(n)[-1], final.get(FUTILITY + "logit", final["logit"]))

    def sums_futures(self, n: int) -> bool:
        """Whether the predictive probability is the family's own, and needs more than z."""
        model, end = self.model, self.schedule.at(n)[-1].arms
        return isinstance(model, Predictable) and not model.is_normal(self.typical, end)

    def prediction(self, n: int) -> str:
        """How it is computed, in words."""
        is_exact = self.sums_futures(n) or (
            isinstance(self.model, Predictable) and not self.model.traits.is_discrete
        )
        if not is_exact:
            return "by a normal approximation"
        how = "for the expected number of outcomes" if self.model.spec.dropout else "exactly"
        return how + " for each criterion, of which the least likely counts" * bool(self.also)

    def reach(self, n: int, k: int, seen: Table, chance: float) -> Floats:
        """Criteria on one side nest, so success is as likely as the least likely of them."""
        reach = self._reach(self.model, n, k, seen, chance)
        for prefix, model, probability in self.also:
            own = self._reach(model, n, k, seen | {"z": seen[prefix + "z"]}, chance)
            reach = np.where(decision.reaches(own, probability), reach, -np.inf)
        return reach

    def _reach(self, model: Model, n: int, k: int, seen: Table, chance: float) -> Floats:
        h1, analyses = model.h1, self.schedule.at(n)
        if self.sums_futures(n):
            assert isinstance(model, Predictable)
            return model.reach(seen, analyses[k].arms, analyses[-1].arms, chance, self.typical)
        now, in_the_end = self._variance(n, k), self._variance(n, -1)
        width = (h1.upper - h1.lower) / math.sqrt(now)
        return normal_reach(seen["z"], in_the_end / now, chance, width)

    def _planned_variance(self, n: int, k: int) -> float:
        analyses, model = self.schedule.at(n), self.schedule.model_at(n)
        if not isinstance(model, Learning):
            return self._unit_variance / (analyses[k].share * n)
        if isinstance(model, Timed):  # its subjects are not yet worth what they will be
            worth = (analyses[k].share * size for size in analyses[-1].arms)
            return model.posterior_variance(self.typical, *worth)
        return model.posterior_variance(self.typical, *analyses[k].arms)

    @cached_property
    def _unit_variance(self) -> float:
        """With one bound, only the ratio of two variances matters."""
        is_needed = all(map(math.isfinite, self.model.h1.bounds))
        return pilot_variance(self.model, self.typical) if is_needed else 1.0

    def scores(self, purpose: str, scenario: Scenario, n: int, table: Table) -> Floats:
        """Of a run's first trials. They are kept, since every step of a search reads them."""
        key, final = (purpose, scenario.id, n), self._final_logits(scenario, table)
        if not self.schedule.interim:
            return final
        known = self.kept.get(key, np.empty(0))
        if len(known) < len(final):
            rest = {name: values[len(known) :] for name, values in table.items()}
            gates = self._gates(scenario, n, rest, self.heeds_futility(scenario))
            self.kept[key] = np.append(known, decision.scores(gates, final[len(known) :]))
        return self.kept[key][: len(final)]

    def standings(
        self, scenario: Scenario, n: int, table: Table
    ) -> Iterator[tuple[Floats, Floats]]:
        """Of one claim among several."""
        gates = self._gates(scenario, n, table, self.heeds_futility(scenario))
        return decision.standings(gates, self._final_logits(scenario, table))

    def stops(
        self, scenario: Scenario, n: int, table: Table, gamma: float
    ) -> tuple[Integers, Mask, Mask]:
        """As the trials are run: the analysis that ends each, its success, and its futility."""
        final, gates = self._final_logits(scenario, table), self._gates(scenario, n, table, True)
        ends, has_won = decision.stops(gates, final, gamma)
        is_futile = (ends < self.schedule.interim) | self._is_no_go(n, table)
        return ends, has_won, ~has_won & is_futile

    def _gates(self, scenario: Scenario, n: int, table: Table, futility: bool) -> Iterator[Gate]:
        for k, seen in enumerate(by_analysis(table)[:-1]):
            wins, survives = self.gate(n, k, seen, futility=futility)
            if (is_failed := has_failed(seen)).any():
                worst = _against_the_design(scenario)
                wins, survives = (np.where(is_failed, worst, each) for each in (wins, survives))
            yield Gate(wins, survives)


def _z(probability: float | None, absent: float) -> float:
    return absent if probability is None else float(ndtri(probability))


def _against_the_design(scenario: Scenario) -> float:
    """A failed posterior ends a trial: in a false success under a null, and otherwise in none."""
    return math.inf if scenario.role == "h0" else -math.inf
