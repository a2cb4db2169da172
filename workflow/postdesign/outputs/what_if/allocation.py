"""An adaptive allocation beside a fixed one, and the type I error of both if outcomes drift.

Adapting often costs power. It also ties an arm's size to the calendar, so a trend in the outcomes
over time can pass for a difference between the arms. A fixed allocation is proof against that.
"""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from postdesign.arrays import rows_to_table, six_digits
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.what_if.unlisted import affordable_replicates
from postdesign.records import AgainstFixed, DriftOverTime, Rate, Summary
from postdesign.search.plan import Plan
from postdesign.study.looks import Allocation
from postdesign.trial.layout.adaptive.allocation import AdaptiveArms
from postdesign.trial.problem import Problem
from postdesign.trial.rates import rate_record
from postdesign.trial.runs import Run
from postdesign.trial.scores import scores
from postdesign.trial.simulate import simulate
from postdesign.trial.success import MAX_THRESHOLD

_PURPOSE = "allocation"
_FIXED = Allocation(power=0)  # every open arm has the same chance
_DRIFTS = (-0.5, -0.25, 0, 0.25, 0.5)  # from the first subject to the last, in sds of one outcome
_SECONDS_FIXED, _SECONDS_A_DRIFT = 5, 1  # for one scenario, roughly


def compute(design: ChosenDesign) -> OutputResult:
    """Return the type I error under each drift as a table, and all the findings as its record."""
    problem, plan = design.problem, design.plan
    fixed, m = _varied(problem, _FIXED, 0), affordable_replicates(problem, plan, _SECONDS_FIXED)
    n, gamma = plan.chosen.n, problem.targets.gamma or _calibrated(fixed, plan.chosen.n, m)
    runs = [Run(f"{_PURPOSE} check", scenario, n) for scenario in problem.nulls_and_h1]
    few = affordable_replicates(problem, plan, _SECONDS_A_DRIFT)
    found = AgainstFixed(
        gamma=gamma,
        replicates=m,
        scenarios=[rate_record(fixed, r, simulate(fixed, r, 0, m)[:m], gamma) for r in runs],
        drift=[_under_drift(problem, plan, size, gamma, few) for size in _DRIFTS],
        drift_replicates=few,
    )
    rows = (
        {"first": x.first, "last": x.last, "adaptive": x.adaptive.rate, "fixed": x.fixed.rate}
        for x in found.drift
    )
    return OutputResult(rows_to_table(rows), found.to_dict())


def add_to_summary(summary: Summary, record: Any) -> Summary:
    """Return the summary with the comparison."""
    return summary.updated(fixed_allocation=AgainstFixed(**record))


def _varied(problem: Problem, allocation: Allocation | None, drift: float) -> Problem:
    assert isinstance(problem.layout, AdaptiveArms)
    return Problem(problem.study, problem.layout.varied_by(allocation, drift))


def _calibrated(problem: Problem, n: int, replicates: int) -> float:
    """Return the lowest γ that holds α in every null of some simulated trials."""
    runs = (Run(_PURPOSE, null, n) for null in problem.nulls)
    logits = (scores(problem, run, simulate(problem, run, 0, replicates)) for run in runs)
    share = 1 - (problem.targets.alpha or 0)
    highest = max(np.quantile(each, share, method="higher") for each in logits)
    miss = float(expit(-np.clip(highest, 0, MAX_THRESHOLD)))
    scale = 10 ** (2 - math.floor(math.log10(miss)))  # which keeps three digits of 1 − γ
    return (scale - math.floor(miss * scale)) / scale


def _under_drift(
    problem: Problem, plan: Plan, size: float, fixed_gamma: float, replicates: int
) -> DriftOverTime:
    """Return the type I error of both allocations in the worst null, under a drift of this size."""
    layout = problem.layout
    assert isinstance(layout, AdaptiveArms)
    null = problem.nulls[int(np.argmax(plan.chosen.expected[:-1]))]
    control = float(layout.reference.typical_truth(null)["control"][0])
    drift = size * layout.model.outcome_sd(control)
    if layout.model.traits.is_discrete:  # a rare outcome has less room to drift in
        drift = np.sign(size) * min(abs(drift), 3 * abs(size) * min(control, 1 - control))

    def type1(allocation: Allocation | None, gamma: float) -> Rate:
        varied, run = (
            _varied(problem, allocation, drift),
            Run(f"{_PURPOSE} {size}", null, plan.chosen.n),
        )
        found = rate_record(varied, run, simulate(varied, run, 0, replicates)[:replicates], gamma)
        return Rate(rate=found.rate, error=found.error, interval=found.interval)

    return DriftOverTime(
        first=six_digits(control - drift / 2),
        last=six_digits(control + drift / 2),
        adaptive=type1(layout.allocation, plan.chosen.gamma),
        fixed=type1(_FIXED, fixed_gamma),
    )
