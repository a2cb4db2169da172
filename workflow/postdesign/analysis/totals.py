"""A real trial's totals by arm, read into the data of each claim.

The table has a row for each arm, as a database query or a publication gives it. It will do only for
a model in which those totals are sufficient statistics, so the posterior is that of the subjects.
"""

from collections.abc import Mapping

import numpy as np

from postdesign.analysis.columns import (
    EndpointColumns,
    read_arms,
    subject_model,
)
from postdesign.analysis.comparison import ByTotals
from postdesign.arrays import Table
from postdesign.errors import StudyError
from postdesign.families.base.abilities import Column, SummaryData, TimeToEvent
from postdesign.study.data.cells import BINARY, SIZE
from postdesign.study.data.sheet import Sheet
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem

N = "n"  # the heading of the column with each arm's number of subjects who have an outcome


class TotalColumns(EndpointColumns):
    """The columns that one endpoint's model reads from a table of totals.

    `form` is how the model reads them. It is None, and there are no columns, if totals are not
    sufficient for the model.
    """

    def __init__(self, problem: Problem, claim: Claim) -> None:
        model = subject_model(claim)
        self.form = model.summary_form() if isinstance(model, SummaryData) else None
        asked = self.form.columns if self.form else {}
        super().__init__(problem, claim, {N: Column(SIZE)} | asked if asked else {})
        if claim.labels.endpoint:  # endpoints may share their subjects, but not their results
            self.allowed |= {name: self.allowed[name][:1] for name in asked}
        self._has_one_event_each = any(each.kind == BINARY for each in model.columns().values())

    def read(self, sheet: Sheet) -> Table:
        """Return the values of the columns that the table has, and refuse impossible totals."""
        found = self.found_in(sheet)
        table = {name: sheet.numbers(h, self.columns[name].kind) for name, h in found.items()}
        for name, heading in found.items():
            sheet.refuse(np.isnan(table[name]), heading, "is no value. Fill it in.")
        if self._has_one_event_each:
            sheet.refuse(table["events"] > table[N], found["events"], "is more than its row's n.")
        return table


def read_totals(
    problem: Problem, sheet: Sheet, endpoints: Mapping[str, TotalColumns]
) -> list[ByTotals]:
    """Return the data of each claim in a table that has exactly one row for each arm.

    Several rows of an arm are refused, and not added up. They may be running totals, or the same
    subjects under other outcomes.
    """
    arms = problem.model.spec.arm_names
    arm_of_row = read_arms(problem, sheet)
    for arm, count in zip(arms, np.bincount(arm_of_row, minlength=len(arms)), strict=True):
        if count != 1:
            advice = "Add them up, or pick one with --where." if count else "Give every arm."
            raise StudyError(
                f"{sheet.name}: has totals, which need one row for each arm, but the arm '{arm}' "
                f"has {count:,}. {advice}"
            )
    tables = {name: columns.read(sheet) for name, columns in endpoints.items()}
    row_of = dict(zip(arms, np.argsort(arm_of_row), strict=True))
    comparisons = []
    for claim in problem.claims:
        table, form = tables[claim.labels.endpoint], endpoints[claim.labels.endpoint].form
        assert form is not None
        rows = [row_of[arm] for arm in ("control", claim.labels.arm) if arm in row_of]
        summaries = [{name: float(values[row]) for name, values in table.items()} for row in rows]
        comparisons.append(ByTotals(form, summaries, isinstance(claim.model, TimeToEvent)))
    return comparisons
