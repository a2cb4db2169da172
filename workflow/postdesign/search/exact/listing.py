"""Exact chances of success for a study whose possible outcomes can all be listed.

That can be done for a trial with one claim, if each arm's numbers of outcomes and of events are
sufficient statistics. A *listing* gives each outcome's score, and its probability in each of some
scenarios. The score is the logit of the highest threshold γ at which the outcome succeeds. An
`Enumeration` lists a trial with one analysis, and `Paths` follows a trial through its interim
analyses. This module picks the listing that suits a study, and reads rates from it.

A listing is asked for a *band*, which is the range of logits in which scores must be exact. For any
other outcome it need only say on which side of the band the score lies. So a band of no width is
enough to find the rates at one γ.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats
from postdesign.families.base.abilities import Enumerable, Totals
from postdesign.families.base.family import Arms, Family
from postdesign.families.base.outcomes import Enumeration
from postdesign.numerics.probits import logit_of
from postdesign.search.exact.design import (
    Band,
    Outcomes,
    Rule,
    best_rule,
    exact_design,
    widening_bands,
)
from postdesign.search.exact.paths import Paths
from postdesign.search.goal import stated_goal
from postdesign.study.scenarios import Scenario
from postdesign.trial.conduct.decision import Endings, is_no_go
from postdesign.trial.problem import Problem
from postdesign.trial.success import succeeds, success_rates

Listing = Enumeration | Paths


def enumeration_near(problem: Problem, scenarios: list[Scenario], n: int) -> Listing | None:
    """Return a listing for sizes near n, or None if there is none or it would cost too much."""
    listing = _listing(problem, scenarios)
    return listing if listing and listing.is_affordable(problem.sizes.arms(n)) else None


def _listing(problem: Problem, scenarios: list[Scenario]) -> Listing | None:
    """Return the listing that suits a study, whatever it costs, or None if there is none."""
    model = problem.model
    if not (totals := problem.layout.totals()):
        return None
    if problem.schedule.interim or (problem.conduct.is_monitored and model.spec.arms == 1):
        return Paths(problem.conduct.rules, _plain_enumeration(model, scenarios), scenarios)
    return _WithFurtherCriteria(problem, totals, scenarios)


class _WithFurtherCriteria(Enumeration):
    """The outcomes of a trial with one analysis, judged by any further criteria as well as H1."""

    def __init__(self, problem: Problem, totals: Totals, scenarios: list[Scenario]) -> None:
        super().__init__(problem.model, totals, scenarios)
        self.also = [
            (_plain_enumeration(model, scenarios), p)
            for _, model, p in problem.layout.reference.also
        ]

    def outcomes(self, arms: Arms, band: tuple[float, float]) -> tuple[Floats, list[Floats]]:
        """Return each outcome's score, and the outcomes' probabilities in each scenario.

        An outcome that misses a further criterion succeeds at no γ, so its score is −inf.
        """
        logits, weights = super().outcomes(arms, band)
        for listing, probability in self.also:
            criterion_logits = listing.outcomes(arms, (logit(probability),) * 2)[0]
            logits = np.where(succeeds(criterion_logits, probability), logits, -np.inf)
        return logits, weights


def _plain_enumeration(model: Family, scenarios: list[Scenario]) -> Enumeration:
    """Return the listing of one analysis, scored only by the hypothesis that this model has."""
    totals = model.totals() if isinstance(model, Enumerable) else None
    assert totals is not None
    return Enumeration(model, totals, scenarios)


def exact_type1(problem: Problem, arms: Arms, gamma: float) -> float | None:
    """Return the exact type I error in the worst null, for a trial with these arms and this γ.

    The result is None if the trial has interim analyses, or if its outcomes cannot be listed at an
    affordable cost.
    """
    if problem.schedule.interim or not (totals := problem.layout.totals()):
        return None
    listing = _WithFurtherCriteria(problem, totals, problem.nulls)
    if not listing.is_affordable(arms):
        return None
    logits, chances = listing.outcomes(arms, (logit(gamma),) * 2)
    return max(float(in_null @ succeeds(logits, gamma)) for in_null in chances)


def exact_stops(problem: Problem, scenario: Scenario, n: int, gamma: float) -> Endings:
    """Return the exact chances of ending in each way at each analysis.

    The final analysis is included, and every rule for futility is obeyed, whether or not it is
    binding. The caller must know that the outcomes can be listed, since the cost is not checked.
    """
    listing, arms = _listing(problem, [scenario]), problem.sizes.arms(n)
    assert listing is not None
    if isinstance(listing, Paths):
        return Endings(*(chances[:, 0] for chances in listing.stops(n, gamma)))
    logits, (chances,) = listing.outcomes(arms, (logit(gamma),) * 2)
    has_won, final_rule = succeeds(logits, gamma), problem.conduct.rules.at(n)[-1]
    if final_rule.floor > -np.inf:
        # Futility has a separate level, and perhaps separate bounds, so the logits are found again.
        for_futility = _plain_enumeration(
            problem.layout.reference.futility_model or problem.model, [scenario]
        )
        logits = for_futility.outcomes(arms, (float(logit_of(final_rule.floor)),) * 2)[0]
    is_futile = ~has_won & is_no_go(final_rule, logits)
    return Endings(*np.c_[[chances @ has_won, chances @ is_futile, 0, 0]])


@dataclass(frozen=True)
class ListedOutcomes:
    """A listing of the nulls and of H1, in the form that the exact scan of sizes takes."""

    problem: Problem
    listing: Listing

    @classmethod
    def near(cls, problem: Problem, n: int) -> "ListedOutcomes | None":
        """Return a way to list the outcomes at sizes near n, if there is an affordable one."""
        listing = enumeration_near(problem, problem.nulls_and_h1, n)
        return cls(problem, listing) if listing else None

    def period(self, n: int) -> int:
        """Return a number of sizes, near n, that covers one rise and fall of the power."""
        return self.listing.period(self.problem.sizes.arms(n))

    def best_rule(self, n: int, threshold: float) -> Rule:
        """Return the most powerful rule at n that holds α, from a guess at the logit of its γ."""
        return best_rule(self, n, stated_goal(self.problem), threshold)

    def smallest_design(self, n: int, threshold: float) -> tuple[Rule, int] | None:
        """Return the smallest design, and the size from which all larger sizes work too.

        The scan starts from a guess `n` at the size, and a guess `threshold` at the logit of γ. The
        result is None if the scan finds no long run of sizes that work.
        """
        goal, sizes = stated_goal(self.problem), self.problem.sizes
        return exact_design(self, goal, sizes, guess=n, threshold=threshold, run=self.period(n))

    def __call__(self, n: int, band: Band) -> Outcomes:
        """Return the outcomes at size n, with exact scores at least inside the band."""
        logits, weights = self.listing.outcomes(self.problem.sizes.arms(n), band)
        return Outcomes(logits, weights[:-1], weights[-1])

    def bands(self, n: int, alpha: float, expected: float) -> Iterable[Band]:
        """Return the bands in which to look, in turn, for the γ that holds α.

        `expected` is a guess at the logit of that γ. `Paths` finds its first band without a guess.
        """
        if isinstance(self.listing, Paths):
            return self.listing.bands(n, alpha)
        return widening_bands(expected)


def exact_at(problem: Problem, scenarios: list[Scenario], n: int, gamma: float) -> list[float]:
    """Return each scenario's exact chance of success at n and γ.

    The list is empty if the outcomes cannot be listed, or are too many.
    """
    listing = enumeration_near(problem, scenarios, n)
    return [r.item() for r in _rates(problem, listing, n, np.array([gamma]))] if listing else []


def design_rates(problem: Problem, sizes: list[int], gammas: Floats) -> list[list[Floats]]:
    """Return an exact design's chances of success, by size, then scenario, then γ.

    The scenarios are the nulls and last H1. The cost is not checked, since the design may lie just
    past the limit within which its search began.
    """
    listing = _listing(problem, problem.nulls_and_h1)
    assert listing is not None
    return [_rates(problem, listing, n, gammas) for n in sizes]


def _rates(problem: Problem, listing: Listing, n: int, gammas: Floats) -> list[Floats]:
    """Return each scenario's chance of success at size n, at each γ."""
    if isinstance(listing, Paths):
        return listing.rates(n, gammas)
    band = logit(gammas.min()), logit(gammas.max())
    logits, weights = listing.outcomes(problem.sizes.arms(n), band)
    return [success_rates(logits, gammas, in_scenario) for in_scenario in weights]
