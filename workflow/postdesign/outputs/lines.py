"""The paper's lines, which give the logit of each simulated trial as a function of n."""

import numpy as np

from postdesign.arrays import Table
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.search.lines.pair import Pair
from postdesign.search.plan import Plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Simulations


def compute(design: ChosenDesign) -> OutputResult:
    """Return the lines, with the final plan as their record."""
    return OutputResult(
        lines(design.problem, design.plan, design.simulations), design.plan.to_dict()
    )


def lines(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """Return a table with a row for each line, in each null and under H1.

    A line has the height `level`, in logits, at the effective size `size`, and rises by `slope` for
    each unit of n. The lines pass through the plan's pair of anchors, even if another search went
    on to choose the design. If n was given, or was found with the looks or by a width, the table
    has no rows.
    """
    if not plan.pair:
        numbers = dict.fromkeys(["size", "level", "slope"], np.empty(0))
        return {"scenario": np.empty(0, str), "replicate": np.empty(0, int)} | numbers
    pair = Pair.of(problem, plan, simulations)
    return {
        "scenario": np.repeat([scenario.id for scenario in problem.nulls_and_h1], pair.replicates),
        "replicate": np.tile(np.arange(pair.replicates), len(pair.lines)),
        "size": np.repeat([fitted.size for fitted in pair.lines], pair.replicates),
        "level": np.concatenate([fitted.levels for fitted in pair.lines]),
        "slope": np.concatenate([fitted.slopes for fitted in pair.lines]),
    }
