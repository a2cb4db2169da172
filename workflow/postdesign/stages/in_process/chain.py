"""A whole design in one process. Each call is a rule of the workflow, which gives the same numbers.

`simulations` stands for rule `simulate`: it returns the trials that a step asks for.
"""

from postdesign.records import Detected, Summary
from postdesign.stages.bootstrap import bootstrap
from postdesign.stages.confirm import confirm
from postdesign.stages.fit import fit
from postdesign.stages.posterior_check import posterior_check
from postdesign.stages.second_size import second_size
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Simulations
from postdesign.stages.start import start
from postdesign.stages.summary import summary
from postdesign.stages.what_if.detectable import detectable
from postdesign.stages.what_if.drift import drift
from postdesign.stages.what_if.other_nulls import other_nulls
from postdesign.stages.what_if.sensitivity import sensitivity


def design(problem: Problem, simulations: Simulations) -> Summary:
    return assess(problem, choose(problem, simulations), simulations)


def choose(problem: Problem, simulations: Simulations) -> Plan:
    """Algorithm 2 of the paper."""
    plan = start(problem)  # line 2: n0, from a formula
    plan = second_size(problem, plan, simulations)  # lines 3 to 7: simulate at n0, and find n1
    while not plan.is_final:
        # Lines 8 to 13: simulate at n1, join the logits by lines, and read off n and γ.
        # Later rounds check that on fresh trials, and choose again if they must.
        plan = fit(problem, plan, simulations)
    return plan


def assess(problem: Problem, plan: Plan, simulations: Simulations) -> Summary:
    """How sure the choice is, and whether it holds."""
    problem = plan.applied_to(problem)
    resamples = bootstrap(problem, plan, simulations)
    confirmed = confirm(problem, plan, simulations)
    _, on_other_nulls = other_nulls(problem, plan)
    refitted = posterior_check(problem, plan)[1] if problem.is_approximate else None
    drifts = drift(problem, plan)
    detected = detectable(problem, plan, resamples)[1] if problem.seeks_effect else Detected()
    is_varied = problem.study.has_sensitivity
    varied = sensitivity(problem, plan, confirmed.confirmation) if is_varied else None
    checks = confirmed, on_other_nulls, refitted, drifts, detected, varied
    return summary(problem, plan, resamples, *checks)
