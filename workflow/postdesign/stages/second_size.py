"""Algorithm 2, lines 3 to 7: the second size, n1, from trials at n0 and the slopes of Theorem 1."""

import numpy as np

from postdesign.arrays import Floats
from postdesign.method import anchors
from postdesign.method.lines import Lines, Sample, limiting_slopes
from postdesign.method.search import solve
from postdesign.stages.shared.pair import design_sample
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Simulations, TooManyFailures

PILOT = 10_000  # n1 comes from these replicates alone, so that raising m does not move it


def second_size(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    if problem.given_n:
        return plan
    problem = plan.applied_to(problem)
    first, pilot = plan.anchors[0], min(PILOT, plan.replicates)
    try:
        samples = [design_sample(problem, simulations, s, first, pilot) for s in problem.driving]
    except TooManyFailures as failure:
        return plan.abandoning(failure, problem.sizes.largest)
    *nulls, alternative = (
        Lines(sample.size, sample.logits, _slopes(problem, plan, sample, sample is samples[-1]))
        for sample in samples
    )
    guess = solve(nulls, alternative, problem.targets, problem.sizes)
    spacing = anchors.least_spacing(problem.targets, pilot)
    second = anchors.second_anchor(first, guess, spacing, problem.sizes)
    if second == first:
        raise problem.study.error("model", f"allows no size but n = {first:,}.")
    if problem.settings.simulation.shared_sizes:
        second = anchors.next_shared(first, second, spacing, problem.sizes)
    return plan.asking({second: plan.replicates})


def _slopes(problem: Problem, plan: Plan, sample: Sample, is_alternative: bool) -> Floats:
    if not problem.parts:
        h1 = problem.model.h1
        return limiting_slopes(sample.theta, h1.lower, h1.upper, plan.variance)
    # No one θ stands for several claims, but by the theorem their logits grow as n does.
    typical = max(float(np.median(sample.logits)), 1) * is_alternative
    return np.full(len(sample.logits), typical / sample.size)
