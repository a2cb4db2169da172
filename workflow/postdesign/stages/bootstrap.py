"""Intervals for n and γ, by resampling the trials that the design was chosen on."""

import numpy as np

from postdesign.arrays import Table
from postdesign.stages.shared.pair import Pair
from postdesign.stages.shared.plan import EXACT, LINES, Plan
from postdesign.stages.shared.pooled import measure, resample
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Simulations


def bootstrap(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """The design of each resample. An exact design has no simulation error, and one row."""
    choice, settings = plan.chosen, problem.settings.bootstrap
    if choice.basis == EXACT:
        n, gamma = np.array([float(choice.n)]), np.array([choice.gamma])
        return {"n": n, "gamma": gamma, "fractional_n": n, "fractional_gamma": gamma}
    if choice.basis == LINES:
        return Pair.of(problem, plan, simulations).resamples(choice.fractional_n)
    measured = measure(problem, plan, simulations)
    return resample(problem, plan, measured, settings.resamples, settings.size)
