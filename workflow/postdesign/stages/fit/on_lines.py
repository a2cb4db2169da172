"""Choosing as the paper does, on lines through the logits at two sizes."""

import math
from dataclasses import replace

from scipy.special import ndtri

from postdesign.method import anchors
from postdesign.method.bootstrap import intervals
from postdesign.method.criteria import order_statistic, success_rate
from postdesign.stages.fit import on_outcomes
from postdesign.stages.fit.choice import gamma_above
from postdesign.stages.shared import precision
from postdesign.stages.shared.exact import enumeration_near
from postdesign.stages.shared.pair import Pair
from postdesign.stages.shared.plan import FLAT_SLOPE, LINES, POOLED, SIMULATED, Choice, Plan
from postdesign.stages.shared.pooled import has_steps, is_near, measure
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Simulations

_LINES_REACH = 1.25  # an interval that passes this factor of n is the slopes' noise
_QUICK_RESAMPLES = 200
_SLOPE_SPAN = 1.05


def choose(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Their `review`, unless the lines hide steps, are nearly flat, or are not precise enough."""
    before, plan = plan, review(problem, plan, simulations)
    choice = plan.choice
    if choice and choice.basis != LINES:
        return plan
    n = choice.n if choice else plan.anchors[-1]
    # While the lines still travel, they may yet reach a size that can be enumerated.
    is_discrete = problem.traits.is_discrete
    if is_discrete and (choice or not enumeration_near(problem, problem.driving, n)):
        nearby = [run for run in before.evidence() if is_near(run[1], n)]
        if has_steps(problem, measure(problem, before, simulations, nearby), n):
            return replace(before, pair=plan.pair, search=SIMULATED)
    if choice is None:
        return plan
    pooled = replace(plan, choice=None, search=POOLED)
    # Under a design prior, the pooled trials are far more precise than the lines.
    is_wasteful = problem.is_m_open and problem.population is not None
    if plan.attempts or is_wasteful or (choice.slope or 0) < FLAT_SLOPE:
        return pooled
    pair = Pair(problem, simulations, plan.pair, plan.replicates)
    resamples = pair.resamples(choice.fractional_n, plan.replicates, _QUICK_RESAMPLES)
    low, high = intervals(resamples, 0.99)["fractional_n"]
    is_vague = not choice.fractional_n / _LINES_REACH <= low <= high <= choice.n * _LINES_REACH
    can_grow = problem.is_m_open and problem.most_replicates(choice.n) > plan.replicates
    if is_vague or (can_grow and precision.growth(problem, resamples, choice.n)):
        return pooled
    return plan


def review(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Lines 11 to 13: choose the design, or ask for another size or for more replicates."""
    m = plan.replicates
    carrying = anchors.carrying_pair(plan.anchors, anchors.least_spacing(problem.targets, m))
    pair, plan = Pair(problem, simulations, carrying, m), replace(plan, pair=list(carrying))
    solution = pair.solution
    if _is_supported(pair, roughly=True) and (exact := _exact_near(pair)):
        return replace(plan, choice=exact)

    is_supported = _is_supported(pair, roughly=False)
    if not is_supported and (n := anchors.further_anchor(plan.anchors, solution, problem.sizes)):
        if problem.settings.simulation.shared_sizes:
            n = anchors.nearest_shared(n, problem.sizes, plan.anchors)
        return plan.asking({n: m})
    if exact := _exact_near(pair):
        return replace(plan, choice=exact)
    if solution is None or not is_supported:
        return replace(plan, search=POOLED)
    if problem.settings.simulation.precision and m < (most := problem.most_replicates(solution.n)):
        resamples = pair.resamples(solution.fractional_n)
        if growth := precision.growth(problem, resamples, solution.n):
            more = precision.rounded(m * growth, m, most)
            return replace(plan, replicates=more).asking(dict.fromkeys(plan.anchors, more))
    return replace(plan, choice=from_lines(pair))


def _exact_near(pair: Pair) -> Choice | None:
    found = pair.solution
    return on_outcomes.choose(pair.problem, found.n, found.threshold) if found else None


def _is_supported(pair: Pair, *, roughly: bool) -> bool:
    """Both where the lines cross and at n, where γ is read: in a tiny trial those are far apart."""
    if pair.solution is None:
        return False
    effective, crossing = pair.problem.sizes.effective, pair.solution.fractional_n
    ends = effective(pair.anchors[0]), effective(pair.anchors[1])
    if roughly:
        return anchors.is_supported(ends, crossing, 1, max_variance=25)
    return all(
        anchors.is_supported(ends, size, pair.replicates, pair.problem.max_variance)
        for size in (crossing, effective(pair.solution.n))
    )


def from_lines(pair: Pair) -> Choice:
    solution, m = pair.solution, pair.replicates
    assert solution is not None
    size = pair.problem.sizes.effective(solution.n)

    def null_statistic(at: float) -> float:
        if pair.criteria.gamma is not None:
            return pair.criteria.threshold([])
        rank = pair.criteria.null_rank(m)
        return max(order_statistic(lines.at(at), rank) for lines in pair.lines[:-1])

    def power_score(at: float) -> float:
        threshold = pair.criteria.threshold([null_statistic(at)])
        return ndtri(((pair.lines[-1].at(at) >= threshold).sum() + 0.5) / (m + 1))

    logits = [lines.at(size) for lines in pair.lines]
    gamma = gamma_above(pair.problem, null_statistic(size), logits)
    rise = power_score(size * _SLOPE_SPAN) - power_score(size / _SLOPE_SPAN)
    return Choice(
        solution.n,
        gamma,
        LINES,
        solution.fractional_n,
        solution.fractional_gamma,
        expected=[success_rate(values, gamma) for values in logits],
        slope=float(rise / (2 * math.log(_SLOPE_SPAN))),
    )
