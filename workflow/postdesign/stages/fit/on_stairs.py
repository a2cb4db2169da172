"""Choosing at a simulated size itself, where discrete data make the power a staircase."""

import math
from dataclasses import replace

from postdesign.method.extensions import stairs
from postdesign.method.extensions.measurement import Measurement
from postdesign.stages.fit.choice import choice_at, growth_needed, no_design, unsettled
from postdesign.stages.shared.plan import SIMULATED, Plan
from postdesign.stages.shared.problem import Problem

_SCREENING = 10  # a staircase's sizes get this fraction of m at first
_MOST_ON_STAIRS = 4  # times the most replicates at one size, over all sizes, where m is open


def choose(problem: Problem, plan: Plan, measured: list[Measurement]) -> Plan:
    m, first = plan.replicates, stairs.first_enough(measured)
    fewest = min(problem.replicates, max(problem.replicates // _SCREENING, _enough_to_see(problem)))
    proposed = stairs.new_sizes(measured, problem.sizes, problem.replicates)
    unseen = [n for n in proposed if not plan.count(n)]  # or it lies past a peak of the power
    if unseen and len(plan.anchors) + len(unseen) <= stairs.MAX_SIZES:
        return plan.asking(dict.fromkeys(unseen, fewest))
    if undecided := stairs.open_sizes(measured, m):
        return plan.asking({e.n: _next_count(plan.count(e.n), fewest, m) for e in undecided})
    if first is None:
        raise no_design(problem, measured[-1])

    most = problem.most_replicates(first.n)
    is_spent = problem.is_m_open and sum(plan.counts) >= _MOST_ON_STAIRS * most
    if m < most and not is_spent and growth_needed(problem, plan, measured, first.n):
        plan = replace(plan, replicates=min(3 * m, most))
        criteria = problem.criteria(plan.replicates)
        return choose(problem, plan, [replace(e, criteria=criteria) for e in measured])

    choice = replace(
        choice_at(problem, first, SIMULATED),
        lowest_possible=stairs.lowest_possible(measured, problem.sizes, m),
        warnings=[unsettled(plan)] if unseen else [],
    )
    return replace(plan, choice=choice)


def _enough_to_see(problem: Problem) -> int:
    return math.ceil(20 / problem.targets.rarest / 100) * 100


def _next_count(count: int, fewest: int, m: int) -> int:
    """About three times as many, in steps that end on m."""
    tripled = max(3 * count, fewest)
    return m if 1.5 * tripled > m else tripled
