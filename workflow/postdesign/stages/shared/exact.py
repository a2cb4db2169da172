"""Exact chances of success, where every outcome can be listed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats
from postdesign.method.criteria import succeeds, success_rates
from postdesign.method.extensions.exact import Band, Outcomes, Rule, exact_design, widening_bands
from postdesign.method.looks.decision import is_no_go
from postdesign.models.base.abilities import Enumerable, Totals
from postdesign.models.base.model import Arms, Model
from postdesign.models.base.outcomes import Enumeration
from postdesign.probits import logit_of
from postdesign.stages.shared.looks.paths import Paths
from postdesign.stages.shared.problem import Problem
from postdesign.study.scenarios import Scenario

Listing = Enumeration | Paths


def enumeration_near(problem: Problem, scenarios: list[Scenario], n: int) -> Listing | None:
    """A way to list all outcomes at sizes near n, if there is an affordable one."""
    found = _listing(problem, scenarios)
    return found if found and found.is_affordable(problem.sizes.arms(n)) else None


def _listing(problem: Problem, scenarios: list[Scenario]) -> Listing | None:
    model = problem.model
    if problem.parts or not isinstance(model, Enumerable) or not (totals := model.totals()):
        return None
    if problem.schedule.interim or (problem.is_monitored and model.spec.arms == 1):
        return Paths(problem.rules, _plain(model, scenarios), scenarios)
    return _Screened(problem, totals, scenarios)


class _Screened(Enumeration):
    """With the lowest score for the outcomes that miss a further criterion."""

    def __init__(self, problem: Problem, totals: Totals, scenarios: list[Scenario]) -> None:
        super().__init__(problem.model, totals, scenarios)
        self.also = [(_plain(model, scenarios), p) for _, model, p in problem.rules.also]

    def outcomes(self, arms: Arms, band: tuple[float, float]) -> tuple[Floats, list[Floats]]:
        logits, weights = super().outcomes(arms, band)
        for listing, probability in self.also:
            own = listing.outcomes(arms, (logit(probability),) * 2)[0]
            logits = np.where(succeeds(own, probability), logits, -np.inf)
        return logits, weights


def _plain(model: Model, scenarios: list[Scenario]) -> Enumeration:
    totals = model.totals() if isinstance(model, Enumerable) else None
    assert totals is not None
    return Enumeration(model, totals, scenarios)


def exact_type1(problem: Problem, arms: Arms, gamma: float) -> float | None:
    """Return the type I error of a trial with no looks at these sizes, if it can be enumerated."""
    model = problem.model
    totals = model.totals() if isinstance(model, Enumerable) else None
    nulls = [scenario for scenario in problem.study.scenarios if scenario.role == "h0"]
    if problem.parts or problem.schedule.interim or not totals or not nulls:
        return None
    listing = _Screened(problem, totals, nulls)
    if not listing.is_affordable(arms):
        return None
    logits, chances = listing.outcomes(arms, (logit(gamma),) * 2)
    return max(float(each @ succeeds(logits, gamma)) for each in chances)


def exact_stops(
    problem: Problem, scenario: Scenario, n: int, gamma: float
) -> tuple[Floats, Floats]:
    """The chances of stopping for success and for futility at each analysis, where listed."""
    listing, arms = _listing(problem, [scenario]), problem.sizes.arms(n)
    assert listing is not None
    if isinstance(listing, Paths):
        successes, futile = listing.stops(n, gamma)
        return successes[:, 0], futile[:, 0]
    logits, (chances,) = listing.outcomes(arms, (logit(gamma),) * 2)
    has_won, final = succeeds(logits, gamma), problem.rules.at(n)[-1]
    if final.floor > -np.inf:
        other = _plain(problem.futility_model or problem.model, [scenario])
        logits = other.outcomes(arms, (float(logit_of(final.floor)),) * 2)[0]
    is_futile = ~has_won & is_no_go(final, logits)
    return np.array([chances @ has_won]), np.array([chances @ is_futile])


@dataclass(frozen=True)
class ListedOutcomes:
    """A listing of the nulls and the alternative, in the form that the search for n takes."""

    problem: Problem
    listing: Listing

    def __call__(self, n: int, band: Band) -> Outcomes:
        logits, weights = self.listing.outcomes(self.problem.sizes.arms(n), band)
        return Outcomes(logits, weights[:-1], weights[-1])

    def bands(self, n: int, alpha: float, expected: float) -> Iterable[Band]:
        if isinstance(self.listing, Paths):
            return self.listing.bands(n, alpha)
        return widening_bands(expected)


def smallest_design(
    problem: Problem, listing: Listing, near: int, threshold: float
) -> tuple[Rule, int] | None:
    """And the size from which all larger ones work too."""
    outcomes, sizes = ListedOutcomes(problem, listing), problem.sizes
    run = listing.period(sizes.arms(near))
    return exact_design(outcomes, problem.targets, sizes, guess=near, threshold=threshold, run=run)


def exact_at(problem: Problem, scenarios: list[Scenario], n: int, gamma: float) -> list[float]:
    """Nothing if there are too many outcomes to list."""
    listing = enumeration_near(problem, scenarios, n)
    return [r.item() for r in _rates(problem, listing, n, np.array([gamma]))] if listing else []


def design_rates(problem: Problem, sizes: list[int], gammas: Floats) -> list[list[Floats]]:
    """Of an exact design, at each size. It may lie just past the limit that its search began in."""
    listing = _listing(problem, problem.driving)
    assert listing is not None
    return [_rates(problem, listing, n, gammas) for n in sizes]


def _rates(problem: Problem, listing: Listing, n: int, gammas: Floats) -> list[Floats]:
    if isinstance(listing, Paths):
        return listing.rates(n, gammas)
    band = logit(gammas.min()), logit(gammas.max())
    logits, weights = listing.outcomes(problem.sizes.arms(n), band)
    return [success_rates(logits, gammas, each) for each in weights]
