"""The widths of a design's credible intervals, for a study with `targets.width`.

The record has the figures of the design's check in every scenario. The table has the width at some
sizes around n, for a plot.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from postdesign.arrays import Table, rows_to_table
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.width.cautions import on_search
from postdesign.outputs.width.scenarios import widths_in
from postdesign.records import Summary, WidthDesign, WidthIntervals
from postdesign.search.bases import GIVEN
from postdesign.search.width.plan import WidthChoice
from postdesign.search.width.sample import WidthSample
from postdesign.trial.problem import Problem
from postdesign.trial.runs import WIDTH, Run, TooManyFailures
from postdesign.trial.simulate import simulate

_PLOTTED = (0.5, 0.7, 1, 1.4, 2)  # the sizes of the table, as multiples of n
_PLOTTED_SHARE = 5  # each gets one part in this many of the check's trials
_FEWEST_PLOTTED = 100  # trials


def compute(design: ChosenDesign) -> OutputResult:
    """Return the width against n, with the findings of the check as its record."""
    return OutputResult(lambda: _by_size(design.stated, design.plan.n), _record(design).to_dict())


def add_to_summary(summary: Summary, record: Any) -> Summary:
    """Return the summary of a test with its widths, and with an interval for n of both goals."""
    width = WidthDesign(**record)
    interval = summary.interval
    if width.sets_n:
        interval = interval.updated(n=width.interval.n, fractional_n=width.interval.fractional_n)
    else:
        interval = interval.updated(n=_of_larger(interval.n, width))
    return summary.updated(
        width=width.updated(warnings=()),
        fractional_n=width.fractional_n if width.sets_n else summary.fractional_n,
        interval=interval,
        warnings=[*summary.warnings, *width.warnings],
    )


def _of_larger(of_test: Sequence[int | None], width: WidthDesign) -> list[int | None]:
    """Return the interval for the larger of two sizes. The test's stops at the width's own n."""
    (low, high), (least, most) = of_test, width.interval.n
    return [least if low and low <= width.n else low, max(high, most) if high and most else None]


def _record(design: ChosenDesign) -> WidthDesign:
    """Return the widths in each scenario of the last check, and how n was found."""
    problem, plan = design.stated, design.plan.width
    assert plan is not None and plan.alone is not None
    purpose, n, replicates = plan.check
    runs = (Run(purpose, scenario, n) for scenario in problem.scenarios)
    widths = widths_in(problem, [(run, design.simulations(run, replicates)) for run in runs])
    is_raised_by_test = problem.has_test and design.plan.search != GIVEN
    choice = plan.alone if is_raised_by_test else plan.chosen
    return WidthDesign(
        **dict(widths.updated(warnings=[*on_search(problem, plan), *widths.warnings])),
        n=choice.n,
        fractional_n=choice.fractional_n,
        interval=_intervals(problem, choice),
        sets_n=not (is_raised_by_test or choice.basis == GIVEN),
        basis=choice.basis,
        anchors=plan.anchors,
        anchor_replicates=plan.counts,
        attempts=plan.attempts,
        abandoned=plan.abandoned,
    )


def _intervals(problem: Problem, choice: WidthChoice) -> WidthIntervals:
    """Return the intervals for a size, of which that for the whole n always holds n itself."""
    low, high = choice.ends
    whole = problem.sizes.smallest_reaching if choice.slope else int  # a line has effective sizes
    return WidthIntervals(
        level=problem.settings.bootstrap.level,
        n=[min(whole(low), choice.n), max(whole(high), choice.n) if high else None],
        fractional_n=[round(low, 2), round(high, 2) if high else None],
    )


def _by_size(problem: Problem, n: int) -> Table:
    """Return the mean and some quantiles of the width under `h1`, from half of n to twice n.

    A size at which too many posteriors fail has no row.
    """
    replicates = max(problem.budget.width_check_replicates // _PLOTTED_SHARE, _FEWEST_PLOTTED)
    sizes = {problem.sizes.clip(math.ceil(multiple * n)) for multiple in _PLOTTED}
    rows = []
    for size in [n] if problem.only_size else sorted(sizes):
        run = Run(f"{WIDTH}_curve", problem.alternative, size)
        try:
            sample = WidthSample.of(problem, [(run, simulate(problem, run, 0, replicates))])
        except TooManyFailures:
            continue
        spread = map(sample.quantile, (0.1, 0.5, 0.9))
        rows.append(
            {"n": size, "width": sample.figure(), "mean": sample.mean[0]}
            | ({} if sample.has_mean else {"mean": math.inf})
            | dict(zip(("lower", "median", "upper"), spread, strict=True))
            | {"chance": sample.chance_within.rate}
        )
    columns = "n", "width", "mean", "lower", "median", "upper", "chance"
    return rows_to_table(rows) if rows else dict.fromkeys(columns, np.empty(0))
