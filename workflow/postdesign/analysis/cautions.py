"""Warnings for a real trial that went on after it should have ended, or lacks many outcomes."""

import numpy as np

from postdesign.analysis.comparison import Comparison, Tally
from postdesign.analysis.size import are_outcomes_pending
from postdesign.trial.problem import Problem


def on_overrun(end: int, now: int) -> list[str]:
    """Warn if the rules ended the trial at an earlier look than the one that its data are for.

    `end` is the analysis at which the rules end the trial, and `now` is the analysis of the data.
    Both are counted from 1.
    """
    if end >= now:
        return []
    return [
        f"By these data the trial ended at look {end}, and the decision is that look's. "
        "Yet it went on. Check that the controls are in order of entry, and that no rows are lost."
    ]


def on_missing(problem: Problem, k: int, data: Comparison) -> list[str]:
    """Warn if more outcomes are missing at analysis k than the planned dropout makes likely.

    There is no warning at a look where some outcomes are not yet due, since those look the same as
    missing ones.
    """
    spec, rows = problem.model.spec, sum(data.rows)
    missing = rows - sum(data.outcomes)
    dropout = float(np.average(data.planned_dropout(spec), weights=data.rows))
    by_subject = Tally(data.rows, data.outcomes, data.planned_dropout(spec))
    if are_outcomes_pending(problem, k) or not by_subject.lacks_too_many:
        return []
    when = " at the last visit" if data.visits else ""
    handling = "Relying on their earlier visits" if data.visits else "Leaving them out"
    return [
        f"{missing:,} of {rows:,} outcomes are missing{when}, where the design allowed for "
        f"{100 * dropout:.4g}%. {handling} is sound only if they are missing at random."
    ]
