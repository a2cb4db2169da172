"""The search for an n that meets all of a study's goals: those of its test, and any width.

If there are both, the width is sought first. The test is then calibrated at that size, and if its
power is in doubt, the usual search goes on from there. A size that the test chooses is handed back
to the width, because with discrete data a larger trial need not have narrower intervals. The design
is final once both have passed their checks at the same n.
"""

import math
from dataclasses import replace

from postdesign.search.bases import GIVEN
from postdesign.search.fit import fit
from postdesign.search.plan import Plan
from postdesign.search.start import start_test
from postdesign.search.width import steps
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Simulations

# The test is not tried at the width's size if its own formula asks for over this multiple of it.
_FAR_LARGER = 2
_SPARE_ERRORS = 8  # binomial standard errors of the power; the error of γ about doubles them


def next_step(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Return the next plan. Simulate what it asks for and call this again, until one is final."""
    if not plan.width:
        return fit(problem, plan, simulations)
    plan = replace(plan, width=(width := steps.next_plan(problem, plan.width, simulations)))
    if not width.is_settled:
        return plan
    if not problem.has_test:
        return replace(plan, is_final=True)
    n = width.chosen.n
    if not plan.anchors or (plan.choice and plan.choice.n != n):
        return _restarted(plan, _test_from(problem, n), n)
    plan = fit(problem, plan, simulations)
    if not plan.choice or plan.is_final:
        return plan
    if plan.search == GIVEN and not _has_power_to_spare(problem, plan):
        return _restarted(plan, start_test(problem.at_least(n)), n)
    return plan if plan.choice.n == n else replace(plan, width=width.from_size(plan.choice.n))


def _has_power_to_spare(problem: Problem, plan: Plan) -> bool:
    """Tell whether the plan's choice surely has the wanted power, so that n need not be sought."""
    wanted, power = problem.targets.power, plan.chosen.expected[-1]
    error = 0 if plan.chosen.is_exact else math.sqrt(wanted * (1 - wanted) / plan.replicates)
    return power >= wanted + _SPARE_ERRORS * error


def _test_from(problem: Problem, n: int) -> Plan:
    """Return the first plan of the test, which is at size n unless the power needs far more."""
    if problem.targets.power:
        search = start_test(problem.at_least(n))
        if search.anchors[0] > _FAR_LARGER * n:
            return search
    return start_test(problem.at_size(n))


def _restarted(earlier: Plan, first: Plan, smallest: int) -> Plan:
    """Return the first plan of a new search for the test, with no size under `smallest`."""
    if first.search == GIVEN:  # it has only one size, and its contours may show smaller ones
        smallest = 1
    dropped = [*earlier.dropped, *earlier.evidence()]
    if earlier.choice and earlier.search != GIVEN:  # its check was simulated meanwhile
        dropped = [*earlier.dropped, *earlier.runs()]
    return replace(first, smallest=smallest, width=earlier.width, dropped=dropped)
