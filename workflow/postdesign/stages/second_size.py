"""Algorithm 2, lines 3 to 7: the second size, n1, from trials at n0 and the slopes of Theorem 1."""

from postdesign.method import anchors
from postdesign.method.lines import Lines, limiting_slopes
from postdesign.method.search import solve
from postdesign.stages.shared.pair import design_sample
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Simulations, TooManyFailures

PILOT = 10_000  # n1 comes from these replicates alone, so that raising m does not move it


def second_size(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    if problem.given_n:
        return plan
    problem, model = problem.at_least(plan.smallest), problem.model
    first, pilot = plan.anchors[0], min(PILOT, plan.replicates)
    try:
        samples = [design_sample(problem, simulations, s, first, pilot) for s in problem.driving]
    except TooManyFailures as failure:
        return plan.abandoning(failure, problem.sizes.largest)
    *nulls, alternative = (
        Lines(s.size, s.logits, limiting_slopes(s.theta, *model.h1.bounds, plan.variance))
        for s in samples
    )
    guess = solve(nulls, alternative, problem.targets, problem.sizes)
    spacing = anchors.least_spacing(problem.targets, pilot)
    second = anchors.second_anchor(first, guess, spacing, problem.sizes)
    if second == first:
        raise problem.study.error("model", f"allows no size but n = {first:,}.")
    return plan.asking({second: plan.replicates})
