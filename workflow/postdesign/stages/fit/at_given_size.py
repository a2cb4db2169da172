"""Choosing γ alone, at the n that a study states."""

import math
from dataclasses import replace

import numpy as np

from postdesign.method.extensions.measurement import Measurement
from postdesign.stages.fit import on_outcomes
from postdesign.stages.fit.choice import choice_at, growth_needed
from postdesign.stages.shared import precision
from postdesign.stages.shared.plan import GIVEN, SIMULATED, Plan
from postdesign.stages.shared.pooled import has_steps
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.reach import check_spending

_FALSE_SUCCESSES = 5_000  # among the trials that set γ, where m is open: α is then good to 1.4%


def choose(problem: Problem, plan: Plan, own: Measurement) -> Plan:
    check_spending(problem, own)
    if exact := on_outcomes.at_size(problem, own.n, own.threshold):
        return replace(plan, choice=exact)
    m, most = plan.replicates, problem.most_replicates(own.n)
    if m < most and (growth := _growth(problem, plan, own)) > 1:
        more = precision.rounded(m * growth, m, most)
        return replace(plan, replicates=more).asking({own.n: more})
    power = float(np.clip(own.alternative.rate(own.threshold), 0.05, 0.95))
    is_stepped = has_steps(
        problem, [replace(own, criteria=replace(own.criteria, power=power))], own.n
    )
    return replace(plan, choice=choice_at(problem, own, SIMULATED if is_stepped else GIVEN))


def _growth(problem: Problem, plan: Plan, own: Measurement) -> float:
    if problem.targets.gamma is not None:
        return 1
    if problem.is_m_open:
        return math.floor(_FALSE_SUCCESSES / problem.targets.rarest) / plan.replicates
    return growth_needed(problem, plan, [own], own.n) or 1
