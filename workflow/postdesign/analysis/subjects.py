"""A real trial's table of subjects, read into the data of each claim of a built-in family.

The table has a row for each subject. It has a column for the arm, and the columns that the family
of each endpoint asks for. docs/analysis.md describes them.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from postdesign.analysis.censoring import CENSORED, EVENT, on_censoring, read_events
from postdesign.analysis.columns import (
    EndpointColumns,
    headings,
    read_arms,
    subject_model,
)
from postdesign.analysis.comparison import BySubject
from postdesign.analysis.levels import on_levels, read_levels, read_ordered_levels
from postdesign.arrays import Floats, Mask, Table
from postdesign.families.base.abilities import Column, TimeToEvent
from postdesign.study.data.repeated_subjects import on_repeated_subjects
from postdesign.study.data.sheet import Sheet
from postdesign.study.distributions import Factor, Indicator
from postdesign.study.levels import factors_among
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem


class SubjectColumns(EndpointColumns):
    """The columns that one endpoint's model reads from a table of subjects."""

    def __init__(self, problem: Problem, claim: Claim) -> None:
        model = subject_model(claim)
        super().__init__(problem, claim, model.columns())
        self._is_survival = isinstance(model, TimeToEvent)
        if self._is_survival and CENSORED not in self.columns:  # a covariate may have that name
            self.allowed[EVENT].append(CENSORED)
        self._has_prior = bool(claim.model.priors)
        # A covariate with several levels has one column, or else a column for each indicator.
        self._factors = {
            factor: headings(problem, claim.labels, factor.name)
            for factor in factors_among(claim.model.subject_distributions())
        }
        for factor, allowed in self._factors.items():
            for name in factor.indicators:
                self.allowed[name][:0] = allowed

    def read(self, sheet: Sheet) -> tuple[Table, Mask]:
        """Return the columns' values, and a mask of the rows that have an outcome.

        An optional column that is absent is filled with its planned constant. A row that has any
        part of an outcome must have every other value too.
        """
        found = self.found_in(sheet)
        table: Table = {}
        for factor, heading in self._columns_of_levels(sheet).items():
            table |= read_levels(sheet, heading, factor)[0]
        for name in [name for name in self.columns if name not in table]:
            table[name] = self._values(sheet, name, found.get(name))
        outcomes = [np.isfinite(table[name]) for name, c in self.columns.items() if not c.planned]
        for name, heading in found.items():
            problem = "is no value, in a row that has an outcome. Fill it in as the protocol says."
            sheet.refuse(np.any(outcomes, axis=0) & np.isnan(table[name]), heading, problem)
        return table, np.all(outcomes, axis=0)

    def _columns_of_levels(self, sheet: Sheet) -> dict[Factor, str]:
        """Return the heading of each covariate with several levels that has a single column."""
        return {
            factor: sheet.first_of(*allowed)
            for factor, allowed in self._factors.items()
            if any(map(sheet.has, allowed))
        }

    def _values(self, sheet: Sheet, name: str, heading: str | None) -> Floats:
        """Return one column's values. Its `heading` is None if the table lacks it."""
        column = self.columns[name]
        if heading is None:
            assert column.planned is not None
            return np.full(len(sheet), column.planned.arguments[0])
        if column.levels:
            return read_ordered_levels(sheet, heading, column.levels)
        if self._is_survival and name == EVENT:
            return read_events(sheet, heading)
        return sheet.numbers(heading, column.kind)

    def cautions(self, sheet: Sheet, table: Table, has_outcome: Mask) -> list[str]:
        """Return warnings about columns whose values suggest another coding, unit or origin."""
        warnings = list(_on_covariates(self.columns, table, has_outcome))
        observed = {name: values[has_outcome] for name, values in table.items()}
        for factor, heading in self._columns_of_levels(sheet).items():
            _, labels = read_levels(sheet, heading, factor)
            warnings += on_levels(factor, labels, observed, has_prior=self._has_prior)
        if self._is_survival:
            warnings += on_censoring(sheet, self.allowed[EVENT], observed)
        return warnings


def read_subjects(
    problem: Problem, sheet: Sheet, endpoints: Mapping[str, SubjectColumns]
) -> tuple[list[BySubject], list[str]]:
    """Return the data of each claim in a table of subjects, and warnings about the table.

    `endpoints` has the columns of each endpoint by its name. A StudyError is raised if a value is
    invalid, or if an arm has no outcome.
    """
    arms = problem.model.spec.arm_names
    arm_of_row = read_arms(problem, sheet)
    is_control = (arm_of_row == 0) & (len(arms) > 1)
    tables = {name: columns.read(sheet) for name, columns in endpoints.items()}
    comparisons = []
    for claim in problem.claims:
        table, has_outcome = tables[claim.labels.endpoint]
        members = is_control, arm_of_row == arms.index(claim.labels.arm)
        comparison = BySubject(subject_model(claim), table, members, has_outcome, sheet.cells.index)
        comparison.refuse_empty_arm(sheet, claim)
        comparisons.append(comparison)
    warnings = on_repeated_subjects(sheet, arm_of_row)
    for name, columns in endpoints.items():
        warnings += columns.cautions(sheet, *tables[name])
    return comparisons, warnings


def _on_covariates(columns: dict[str, Column], table: Table, has_outcome: Mask) -> Iterator[str]:
    """Yield a warning for each covariate or exposure that is unlike the one that was planned.

    A mean outside the planned range suggests another unit or origin, which would change what the
    priors mean. That range runs from the 0.01% to the 99.99% quantile, or from half to twice a
    constant exposure. A covariate that should vary, and does not, gets a warning too.
    """
    for name, column in columns.items():
        if not column.planned or isinstance(column.planned, Indicator):
            continue
        ends = np.array([1e-4, 1 - 1e-4])
        planned = np.concatenate([part.from_uniform(ends) for _, part in column.planned.parts])
        if column.planned.is_constant and name == "exposure":
            planned *= [0.5, 2]
        values, slack = table[name][has_outcome], 1e-9 * np.abs(planned).max()
        if not (np.ptp(values) or column.planned.is_constant or name == "exposure"):
            yield f"{name} is {values[0]:g} in every row, so nothing is adjusted for it."
        mean = values.mean()
        if not planned.min() - slack <= mean <= planned.max() + slack:
            yield (
                f"The mean of {name} is {mean:.4g}, but the design assumed {column.planned}. If "
                "its unit, origin or coding differs, the priors do not mean what was planned."
            )
