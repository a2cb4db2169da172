"""Algorithm 2, lines 3 to 7: the second size, n1, from trials at n0 and the slopes of Theorem 1."""

from dataclasses import replace

import numpy as np

from postdesign.arrays import Floats
from postdesign.search.goal import stated_goal
from postdesign.search.lines import anchors
from postdesign.search.lines.crossing import solve
from postdesign.search.lines.fitting import Lines, Sample, limiting_slopes
from postdesign.search.lines.pair import design_sample
from postdesign.search.plan import Plan
from postdesign.search.width import steps
from postdesign.trial.problem import Problem
from postdesign.trial.runs import DESIGN, Run, Simulations, TooManyFailures

# n1 is chosen from at most this many trials in each scenario, so that raising m does not move it.
PILOT = 10_000


def second_size(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Return the plan that also asks for trials at a second size, n1.

    A line is drawn through the logit of each trial at n0, with the slope that theory gives. The
    size at which these lines meet the targets is a guess at n, and `anchors.second_anchor` places
    n1 toward it. If too many posteriors fail at n0, the plan that is returned abandons n0 for a
    larger size instead. A study that fixes n needs no second size, and keeps its plan.
    While a width is being sought, the second size is that search's.
    """
    if plan.width and not plan.anchors:
        return replace(plan, width=steps.next_plan(problem, plan.width, simulations))
    if problem.given_n:
        return plan
    problem = plan.applied_to(problem)
    first, pilot = plan.anchors[0], min(PILOT, plan.replicates)
    try:
        runs = (Run(plan.named(DESIGN), scenario, first) for scenario in problem.nulls_and_h1)
        samples = [design_sample(problem, simulations, run, pilot) for run in runs]
    except TooManyFailures as failure:
        return plan.abandoning(failure, problem.sizes.largest)
    *nulls, alternative = (
        Lines(sample.size, sample.logits, _slopes(problem, plan, sample, sample is samples[-1]))
        for sample in samples
    )
    guess = solve(nulls, alternative, stated_goal(problem), problem.sizes)
    spacing = anchors.least_spacing(stated_goal(problem), pilot)
    second = anchors.second_anchor(first, guess, spacing, problem.sizes)
    if second == first:
        raise problem.study.error("model", f"allows no size but n = {first:,}.")
    if problem.settings.simulation.shared_sizes:
        second = anchors.next_shared(first, second, spacing, problem.sizes)
    return plan.asking({second: plan.replicates})


def _slopes(problem: Problem, plan: Plan, sample: Sample, is_alternative: bool) -> Floats:
    """Return the large-sample slope of each trial's line, in logits for each unit of n."""
    if plan.variance:
        h1 = problem.model.h1
        return limiting_slopes(sample.theta, h1.lower, h1.upper, plan.variance)
    # With named claims, no single θ and variance describe the trial. But by Theorem 1 the logits
    # under H1 grow in proportion to n, so their median gives a slope. A null's lines are flat.
    typical_logit = max(float(np.median(sample.logits)), 1) * is_alternative
    return np.full(len(sample.logits), typical_logit / sample.size)
