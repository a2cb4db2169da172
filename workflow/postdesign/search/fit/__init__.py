"""Algorithm 2, lines 8 to 13: choose n and γ, or say what must be simulated first.

There are three kinds of search. The paper's is `LineSearch`, on lines through two sizes. Where
those fall short, `TrendSearch` fits one curve to every size that was simulated. A scan takes the
sizes one by one: `StaircaseScan` for discrete data, `GivenSizeScan` for a study that fixes n, and
`ExactScan` where every outcome can be listed. Each choice is then put to a `fresh_check`.
"""

from dataclasses import replace

from postdesign.search.bases import EXACT, GIVEN, LINES, POOLED, SIMULATED
from postdesign.search.contour_sizes import contour_runs
from postdesign.search.fit.base import Basis, Obstacle, Obstructed, Search
from postdesign.search.fit.exact_scan import ExactScan
from postdesign.search.fit.fresh_check import judge
from postdesign.search.fit.line_search import LineSearch
from postdesign.search.fit.scans import GivenSizeScan, StaircaseScan
from postdesign.search.fit.screen_review import review_screen
from postdesign.search.fit.trend_search import TrendSearch
from postdesign.search.plan import Plan
from postdesign.search.second_size import second_size
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Simulations, TooManyFailures

# The searches, by the names that stored plans give them.
SEARCHES: dict[str, type[Search]] = {
    LINES: LineSearch,
    POOLED: TrendSearch,
    SIMULATED: StaircaseScan,
    GIVEN: GivenSizeScan,
}

# Which search takes over from another, by what stopped that one. An exact scan needs no trials, so
# it is not here: a search tries it as soon as it knows roughly where n lies.
HANDOVERS = {
    (LINES, Obstacle.ROUGH_SCORES): POOLED,
    (LINES, Obstacle.NO_CROSSING): POOLED,
    (LINES, Obstacle.IMPRECISE): POOLED,
    (LINES, Obstacle.REFUSED): POOLED,
    (LINES, Obstacle.STEPS): SIMULATED,
    (POOLED, Obstacle.REFUSED): POOLED,
    (POOLED, Obstacle.STEPS): SIMULATED,
    (SIMULATED, Obstacle.REFUSED): SIMULATED,
    (GIVEN, Obstacle.REFUSED): GIVEN,
}


def fit(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Return the next plan. Simulate what it asks for and call this again, until one is final."""
    if len(plan.anchors) == 1 and plan.search != GIVEN:  # as when other sizes were abandoned
        return second_size(problem, plan, simulations)
    problem = plan.applied_to(problem)
    if plan.is_screened and not (plan := review_screen(problem, plan, simulations)).is_screened:
        return plan
    try:
        plan = _next_plan(problem, plan, simulations)
    except TooManyFailures as failure:
        return plan.abandoning(failure, problem.sizes.largest)
    if plan.choice and not (problem.given_n or plan.optimised):
        problem.schedule.check_found(plan.choice.n, problem.sizes.smallest)
    return plan


def _next_plan(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Judge the plan's choice if it has one, or else take a step, handing over as need be."""
    if plan.choice:
        outcome = judge(problem, plan, simulations)
    else:
        outcome = SEARCHES[plan.search](problem, plan, simulations).step()
    while isinstance(outcome, Obstructed):
        successor = HANDOVERS[outcome.plan.search, outcome.obstacle]
        handed_over = replace(outcome.plan, search=successor)
        outcome = SEARCHES[successor](problem, handed_over, simulations).step()
    if outcome.is_final:
        is_stepped = basis_of(problem, outcome, simulations).is_stepped
        return replace(outcome, flanks=contour_runs(problem, plan, is_stepped=is_stepped))
    return outcome


def basis_of(problem: Problem, plan: Plan, simulations: Simulations) -> Basis:
    """Return the evidence on which a plan's choice was made."""
    name = plan.chosen.basis
    return (ExactScan if name == EXACT else SEARCHES[name])(problem, plan, simulations)
