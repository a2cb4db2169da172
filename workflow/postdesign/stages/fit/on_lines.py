"""Algorithm 2 as steps: each looks at what has been simulated and says what to simulate next."""

import math
from dataclasses import replace

import numpy as np

from postdesign.method import anchors
from postdesign.method.bootstrap import intervals
from postdesign.method.lines import Lines, limiting_slopes
from postdesign.method.search import solve
from postdesign.method.start import analytic_size
from postdesign.stages.fit import threshold as choosing
from postdesign.stages.fit.on_trend import has_steps, is_near, measure, settle
from postdesign.stages.fit.verdict import judge
from postdesign.stages.shared import precision
from postdesign.stages.shared.pair import Fit, design_sample
from postdesign.stages.shared.plan import FLAT_SLOPE, LINES, POOLED, SIMULATED, Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.simulate import Simulations, TooManyFailures

_MAX_ABANDONED = 12
_LINES_REACH = 1.25  # an interval that passes this factor of n is the slopes' noise
_QUICK_RESAMPLES = 200
PILOT = 10_000  # n1 comes from these replicates alone, so that raising m does not move it


def start(problem: Problem) -> Plan:
    """Line 2: n0."""
    model, targets, sizes = problem.model, problem.targets, problem.sizes
    thetas = problem.spread_theta(problem.alternative)
    theta = float(np.median(thetas))
    if not problem.is_inside(np.array(theta)):
        theta = float(np.median(thetas[problem.is_inside(thetas)]))
    variance = float(model.unit_variance(problem.typical_truth(problem.alternative)))
    if model.needs_pilot:
        # A user's scale may be skewed, as a ratio is. The mean of the spreads at the two
        # hypotheses then gives nearly the size that the best scale would.
        at_null = model.unit_variance(problem.typical_truth(problem.nulls[0])) or variance
        variance = ((math.sqrt(variance) + math.sqrt(at_null)) / 2) ** 2
    n = math.inf
    if math.isfinite(variance):
        bounds = model.lower, model.upper
        n = analytic_size(theta, variance, *bounds, gamma=targets.naive_gamma, power=targets.power)
    if n > sizes.largest:
        raise problem.study.error(
            "truth.h1",
            f"needs about n = {n:,.0f}, past the limit of {sizes.largest:,} for this model. "
            "Check the effect, the bounds and their units.",
        )
    first, m = sizes.clip(math.ceil(n - 1e-9)), problem.replicates
    return Plan([first], [m], m, problem.confirmation_replicates, theta, variance)


def advance(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """The next step after `start`, until the plan is final."""
    problem = problem.at_least(plan.smallest)
    try:
        if len(plan.anchors) == 1:
            return second_size(problem, plan, simulations)
        if plan.choice:
            plan = judge(problem, plan, simulations)
        elif plan.search == LINES:
            plan = _past_the_lines(problem, plan, simulations)
        return plan if plan.choice or plan.search == LINES else settle(problem, plan, simulations)
    except TooManyFailures as failure:
        return _abandon(problem, plan, failure)


def second_size(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Lines 4 to 7: n1, from the pilot at n0 and the slopes of Theorem 1."""
    model, first, pilot = problem.model, plan.anchors[0], min(PILOT, plan.replicates)
    lines = []
    for scenario in problem.driving:
        sample = design_sample(problem, simulations, scenario, first, pilot)
        slopes = limiting_slopes(sample.theta, model.lower, model.upper, plan.variance)
        lines.append(Lines(sample.size, sample.logits, slopes))
    guess = solve(lines[:-1], lines[-1], problem.targets, problem.sizes)
    spacing = anchors.least_spacing(problem.targets, pilot)
    second = anchors.second_anchor(first, guess, spacing, problem.sizes)
    if second == first:
        raise problem.study.error("model", f"allows no size but n = {first:,}.")
    return plan.asking({second: plan.replicates})


def review(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Lines 11 to 13: choose the design, or ask for another size or for more replicates."""
    m = plan.replicates
    pair = anchors.carrying_pair(plan.anchors, anchors.least_spacing(problem.targets, m))
    fit, plan = Fit(problem, simulations, pair, m), replace(plan, pair=list(pair))
    solution = fit.solution
    if solution and _is_supported(fit, roughly=True) and (exact := choosing.by_enumeration(fit)):
        return replace(plan, choice=exact)

    is_supported = _is_supported(fit, roughly=False)
    if not is_supported and (n := anchors.further_anchor(plan.anchors, solution, problem.sizes)):
        return plan.asking({n: m})
    if solution and (exact := choosing.by_enumeration(fit)):
        return replace(plan, choice=exact)
    if solution is None or not is_supported:
        return replace(plan, search=POOLED)
    if problem.settings.simulation.precision and m < (most := problem.most_replicates(solution.n)):
        resamples = fit.resamples(solution.fractional_n)
        if growth := precision.growth(problem, resamples, solution.n):
            more = precision.rounded(m * growth, m, most)
            return replace(plan, replicates=more).asking(dict.fromkeys(plan.anchors, more))
    return replace(plan, choice=choosing.from_lines(fit))


def _is_supported(fit: Fit, *, roughly: bool) -> bool:
    """Both where the lines cross and at n, where γ is read: in a tiny trial those are far apart."""
    if fit.solution is None:
        return False
    effective = fit.problem.sizes.effective
    pair, crossing = (effective(fit.pair[0]), effective(fit.pair[1])), fit.solution.fractional_n
    if roughly:
        return anchors.is_supported(pair, crossing, 1, max_variance=25)
    return all(
        anchors.is_supported(pair, size, fit.replicates, fit.problem.max_variance)
        for size in (crossing, effective(fit.solution.n))
    )


def _past_the_lines(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Their review, unless the lines hide steps, are nearly flat, or are not precise enough."""
    before, plan = plan, review(problem, plan, simulations)
    choice = plan.choice
    if choice and choice.basis != LINES:
        return plan
    n = choice.n if choice else plan.anchors[-1]
    # While the lines still travel, they may yet reach a size that can be enumerated.
    if problem.model.is_discrete and (choice or not _can_list(problem, n)):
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
    fit = Fit(problem, simulations, plan.pair, plan.replicates)
    resamples = fit.resamples(choice.fractional_n, plan.replicates, _QUICK_RESAMPLES)
    low, high = intervals(resamples, 0.99)["fractional_n"]
    is_vague = not choice.fractional_n / _LINES_REACH <= low <= high <= choice.n * _LINES_REACH
    can_grow = problem.is_m_open and problem.most_replicates(choice.n) > plan.replicates
    if is_vague or (can_grow and precision.growth(problem, resamples, choice.n)):
        return pooled
    return plan


def _can_list(problem: Problem, n: int) -> bool:
    return problem.model.enumeration(problem.driving, problem.sizes.arms(n)) is not None


def _abandon(problem: Problem, plan: Plan, failure: TooManyFailures) -> Plan:
    """Give up a size that is too small to fit, and go on above it, if that seems to help."""
    n, earlier = failure.n, plan.abandoned
    is_no_better = bool(earlier) and failure.share > 0.9 * earlier[-1]["share"]
    above = n + max(1, n // 4)
    is_hopeless = is_no_better or len(earlier) == _MAX_ABANDONED or above > problem.sizes.largest
    if is_hopeless or min(plan.anchors) < n:
        raise failure
    smallest = n + max(1, n // 20)
    kept = [size for size in plan.anchors if size >= smallest] or [above]
    return replace(
        plan,
        anchors=kept,
        counts=[max(plan.count(size), plan.replicates) for size in kept],
        search=LINES,
        choice=None,
        smallest=smallest,
        abandoned=[*earlier, {"n": n, "share": failure.share}],
        dropped=[*plan.dropped, *(list(run) for run in plan.runs() if run[1] < smallest)],
    )
