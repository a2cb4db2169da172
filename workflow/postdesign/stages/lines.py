"""The lines behind the chosen design, as a table."""

import numpy as np

from postdesign.arrays import Table
from postdesign.stages.shared.pair import Pair
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Simulations


def lines(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    if problem.given_n:  # one size has no lines
        numbers = dict.fromkeys(["size", "level", "slope"], np.empty(0))
        return {"scenario": np.empty(0, str), "replicate": np.empty(0, int)} | numbers
    pair = Pair.of(problem, plan, simulations)
    return {
        "scenario": np.repeat([scenario.id for scenario in problem.driving], pair.replicates),
        "replicate": np.tile(np.arange(pair.replicates), len(pair.lines)),
        "size": np.repeat([each.size for each in pair.lines], pair.replicates),
        "level": np.concatenate([each.levels for each in pair.lines]),
        "slope": np.concatenate([each.slopes for each in pair.lines]),
    }
