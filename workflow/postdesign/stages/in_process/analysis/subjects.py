"""A table with a row for each subject, as the data of each claim of a built-in family."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from postdesign.arrays import Floats, Mask, Table
from postdesign.errors import StudyError
from postdesign.models.base.abilities import Column, Recorded
from postdesign.models.base.model import Arms
from postdesign.stages.shared.problem import Problem
from postdesign.study.data.cells import folded
from postdesign.study.data.reading import read_sheet
from postdesign.study.data.repeated_subjects import on_repeated_subjects
from postdesign.study.data.sheet import Sheet

ARM = "arm"


@dataclass(frozen=True)
class Comparison:
    """The rows of one claim. Pairs are for the control and the treated arm."""

    model: Recorded
    table: Table
    members: tuple[Mask, Mask]
    has_outcome: Mask
    labels: Any  # each row's number in a spreadsheet, or its index in a DataFrame

    @property
    def rows(self) -> Arms:
        return int(self.members[0].sum()), int(self.members[1].sum())

    @property
    def outcomes(self) -> Arms:
        control, treated = (int((arm & self.has_outcome).sum()) for arm in self.members)
        return control, treated

    @property
    def events(self) -> int | None:
        if "time" not in self.table or self.model.columns()["time"].planned:
            return None
        return int(self.table["event"][np.logical_or(*self.members) & self.has_outcome].sum())

    def by_arm(self) -> list[Table]:
        """Those with an outcome."""
        arms = (arm & self.has_outcome for arm in self.members)
        return [{name: values[rows] for name, values in self.table.items()} for rows in arms]

    def batch(self) -> Any:
        return self.model.from_tables(self.by_arm())

    def with_first_controls(self, count: int) -> "Comparison":
        control, treated = self.members
        members = control & (control.cumsum() <= count), treated
        return replace(self, members=members)

    def without_subject(self, subject: int) -> tuple[Any, "Comparison"]:
        """Return a subject's row and the data without it. Subjects count as in `by_arm`."""
        rows = np.concatenate([np.flatnonzero(arm & self.has_outcome) for arm in self.members])
        is_other = np.arange(len(self.has_outcome)) != rows[subject]
        return self.labels[rows[subject]], replace(self, has_outcome=self.has_outcome & is_other)


def arm_names(problem: Problem) -> list[str]:
    spec = problem.model.spec
    return [*["control"] * (spec.arms == 2), *(spec.treatments or ["treatment"])]


def recorded(claim: Problem) -> Recorded:
    if not isinstance(claim.model, Recorded):
        raise claim.study.error("model.family", "cannot be read from a table of subjects.")
    return claim.model


def headings(problem: Problem, endpoint: str, column: str) -> list[str]:
    """What a column may be called, the most particular first."""
    if not endpoint:
        return [column]
    own, taken = f"{endpoint}.{column}", list(map(folded, [ARM, *problem.study.parts]))
    if column == "y":
        return [own] if folded(endpoint) == ARM else [endpoint, own]
    return [own] if folded(column) in taken else [own, column]


def endpoint_names(problem: Problem) -> list[str]:
    """For each claim; empty if it is none."""
    return list(problem.study.parts) if problem.study.has_endpoints else [""] * len(problem.claims)


def read_subjects(problem: Problem, data: Any) -> tuple[list[Comparison], list[str]]:
    """And what to beware of."""
    models = dict(zip(endpoint_names(problem), map(recorded, problem.claims), strict=True))
    names = {
        name: {column: headings(problem, name, column) for column in model.columns()}
        for name, model in models.items()
    }
    expected = [heading for own in names.values() for each in own.values() for heading in each]
    sheet, arms = read_sheet(data, [ARM, *expected]), arm_names(problem)
    is_labelled = len(arms) > 1 or sheet.has(ARM)
    kind = "an arm" if len(arms) > 1 else "the one arm; a pair is one row, with its difference as y"
    places = sheet.choices(ARM, arms, kind) if is_labelled else np.zeros(len(sheet), int)
    control = (places == 0) & (len(arms) > 1)
    tables = {name: _table(sheet, names[name], model.columns()) for name, model in models.items()}

    comparisons = []
    for j, (name, claim) in enumerate(zip(endpoint_names(problem), problem.claims, strict=True)):
        own = len(arms) - 1 if name or not problem.parts else j + 1
        table, has_outcome = tables[name]
        comparisons.append(
            Comparison(
                recorded(claim), table, (control, places == own), has_outcome, sheet.cells.index
            )
        )
        for arm, count in zip(("control", arms[own]), comparisons[-1].outcomes, strict=True):
            if not count and arm in arms:
                problem_text = f"has no outcome{f' for {name}' * bool(name)} in the arm '{arm}'."
                raise StudyError(f"{sheet.name}: {problem_text} Give the rows of every arm.")
    cautions = (c for name, m in models.items() for c in _unplanned(m.columns(), *tables[name]))
    return comparisons, [*on_repeated_subjects(sheet, places), *dict.fromkeys(cautions)]


def _table(
    sheet: Sheet, names: dict[str, list[str]], columns: dict[str, Column]
) -> tuple[Table, Mask]:
    """Its columns, and which rows have an outcome."""
    found = {
        name: sheet.first_of(*names[name])
        for name, column in columns.items()
        if not column.is_optional or any(map(sheet.has, names[name]))
    }

    def values(name: str, column: Column) -> Floats:
        if name in found:
            return sheet.numbers(found[name], column.kind)
        assert column.planned is not None
        return np.full(len(sheet), column.planned.arguments[0])

    table = {name: values(name, column) for name, column in columns.items()}
    outcomes = [np.isfinite(table[name]) for name, c in columns.items() if not c.planned]
    has_outcome = np.all(outcomes, axis=0)
    for name, heading in found.items():
        problem = "is no value, in a row that has an outcome. Fill it in as the protocol says."
        sheet.refuse(np.any(outcomes, axis=0) & np.isnan(table[name]), heading, problem)
    return table, has_outcome


def _unplanned(columns: dict[str, Column], table: Table, has_outcome: Mask) -> Iterator[str]:
    """Another unit or origin changes what the priors mean."""
    for name, column in columns.items():
        if not column.planned:
            continue
        ends = np.array([1e-4, 1 - 1e-4])
        planned = np.concatenate([part.from_uniform(ends) for _, part in column.planned.parts])
        if column.planned.is_constant and name == "exposure":
            planned *= [0.5, 2]
        own, slack = table[name][has_outcome], 1e-9 * np.abs(planned).max()
        if not (np.ptp(own) or column.planned.is_constant or name == "exposure"):
            yield f"{name} is {own[0]:g} in every row, so nothing is adjusted for it."
        mean = own.mean()
        if not planned.min() - slack <= mean <= planned.max() + slack:
            yield (
                f"The mean of {name} is {mean:.4g}, but the design assumed {column.planned}. If "
                "its unit, origin or coding differs, the priors do not mean what was planned."
            )
