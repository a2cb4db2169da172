"""A real trial's table with a row for each visit of a subject, read into the data of each claim."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from postdesign.analysis.columns import read_arms, subject_model
from postdesign.analysis.comparison import BySubject
from postdesign.analysis.labels import is_repeat, read_labels, read_order
from postdesign.analysis.strays import strays
from postdesign.analysis.subjects import SubjectColumns
from postdesign.arrays import Integers, Mask, Table, concatenate
from postdesign.errors import StudyError
from postdesign.families.base.abilities import RepeatedVisits
from postdesign.families.base.family import Arms
from postdesign.numerals import listed, number
from postdesign.records import SeenAtVisit
from postdesign.study.data.cells import some_of
from postdesign.study.data.repeated_subjects import ID
from postdesign.study.data.sheet import Sheet
from postdesign.study.schema import ModelSection
from postdesign.trial.problem import Problem

VISIT = "visit"
_MANY_GAPS = 0.15  # the share of subjects with a gap, beyond which there is a warning
_CODE_FOR_OTHER_VISITS = 88  # such visits are often numbered 88, 99 or 999


@dataclass(frozen=True)
class LongTable(BySubject):
    """A comparison whose rows are visits. `names` has the table's own label for each visit.

    A subject's outcome is the one at the last visit.
    """

    names: tuple[str, ...]

    @property
    def rows(self) -> Arms:
        """The number of subjects in each arm, with or without an outcome."""
        control, treated = (len(np.unique(self.table[ID][arm])) for arm in self.members)
        return control, treated

    @property
    def outcomes(self) -> Arms:
        """The number of subjects who have an outcome at the last visit, in each arm."""
        return self.visits[-1].outcomes

    @property
    def visits(self) -> list[SeenAtVisit]:
        """Each visit's label, and its number of outcomes in each arm."""
        control, treated = (
            np.bincount(self.table[VISIT][arm & self.has_outcome] - 1, minlength=len(self.names))
            for arm in self.members
        )
        counts = zip(self.names, control.tolist(), treated.tolist(), strict=True)
        return [SeenAtVisit(name=name, outcomes=(c, t)) for name, c, t in counts]

    def planned_dropout(self, spec: ModelSection) -> tuple[float, float]:
        """Return the share of each arm that the design expects to miss the last visit."""
        assert isinstance(self.model, RepeatedVisits)
        control, treated = (1 - self.model.retention[:, -1]).round(12).tolist()
        return control, treated

    def with_first_controls(self, count: int) -> "LongTable":
        """Return the same comparison with only the first `count` subjects of the control arm."""
        control, treated = self.members
        first = np.unique(self.table[ID][control])[:count]
        return replace(self, members=(control & np.isin(self.table[ID], first), treated))

    def without_subject(self, subject: int) -> tuple[Any, BySubject]:
        """Return the label of a row at the last visit, and the comparison without its outcome.

        `subject` is an index into those who have such an outcome, with the controls first.
        """
        is_last = np.concatenate([arm[VISIT] == len(self.names) for arm in self.by_arm()])
        return self.without_row(np.flatnonzero(is_last)[subject])

    def stray_rows(self) -> list[int]:
        """Return the rows before the last visit whose outcomes lie far from that visit's others."""
        table = concatenate(self.by_arm())
        return [k for k in strays(table["y"], table[VISIT]) if table[VISIT][k] < len(self.names)]

    @property
    def notes(self) -> list[str]:
        """Sentences on the subjects who did not finish, and on what is done with any gaps."""
        subjects, table = sum(self.rows), concatenate(self.by_arm())
        notes = [
            f"Of {subjects:,} subjects in the table, {subjects - sum(self.outcomes):,} have no "
            "outcome at the last visit. Any earlier visits of theirs are used."
        ]
        if (gaps := _gaps(table[ID], table[VISIT])).any():
            notes.append(
                f"The dropout is not monotone: there is a gap before a later visit in "
                f"{(gaps > 0).sum():,} of the subjects, with {gaps.sum():,} missed in all. Every "
                "observed outcome is used. The gaps are taken to be missing at random, and are "
                "integrated out by seeded data augmentation."
            )
        return notes


def read_visits(
    problem: Problem, sheet: Sheet, columns: SubjectColumns
) -> tuple[list[LongTable], list[str]]:
    """Return the data of each claim in a long table, and warnings about it.

    A StudyError is raised if a value is invalid, if a subject's rows contradict each other, or if
    the table does not have the planned number of visits.
    """
    assert isinstance(problem.model, RepeatedVisits)
    arm_of_row, subject = read_arms(problem, sheet), read_labels(sheet, ID)
    table, has_outcome = columns.read(sheet)
    visit = read_order(
        sheet, VISIT, has_outcome
    )  # so a baseline with no change from it is no visit
    first_rows = np.unique(visit[has_outcome], return_index=True)[1]
    labels = np.asarray(sheet.text(VISIT))[has_outcome][first_rows]
    names = tuple(str(label).strip().removesuffix(".0") for label in labels)
    _refuse_other_visits(sheet, names, problem.model.retention.shape[1])
    _refuse_mixed_subjects(sheet, subject, arm_of_row, visit)
    _refuse_changing_covariates(sheet, columns, table, subject, has_outcome)
    _refuse_baseline_as_visit(sheet, columns, table, has_outcome & (visit == 0))
    warnings = columns.cautions(sheet, table, has_outcome)
    table |= {ID: subject, VISIT: visit + 1}
    comparisons = []
    for claim in problem.claims:
        members = (
            arm_of_row == 0,
            arm_of_row == problem.model.spec.arm_names.index(claim.labels.arm),
        )
        data = subject_model(claim), table, members, has_outcome, sheet.cells.index, names
        comparisons.append(LongTable(*data))
        comparisons[-1].refuse_empty_arm(sheet, claim, f" at the last visit, {names[-1]!r},")
        _refuse_thin_visits(sheet, comparisons[-1], len(columns.columns) + 1)
    warnings += _on_many_gaps(subject[has_outcome], visit[has_outcome] + 1)
    return comparisons, [*_on_labels(names, problem.model.options.visit_times), *warnings]


def _refuse_other_visits(sheet: Sheet, names: tuple[str, ...], planned: int) -> None:
    """Refuse a table with more or fewer visits than planned, whose last would be another."""
    if len(names) == planned:
        return
    advice = "Leave out the baseline and any other visit, by a --where for each planned one."
    if len(names) < planned:
        advice = "The analysis needs outcomes at every visit, and above all at the last."
    raise StudyError(
        f"{sheet.name}: column {sheet.heading_of(VISIT)!r} has {len(names):,} visits "
        f"({some_of(list(names))}), but the study has {planned}. {advice}"
    )


def _refuse_baseline_as_visit(
    sheet: Sheet, columns: SubjectColumns, table: Table, is_first: Mask
) -> None:
    """Refuse a first visit whose outcomes only repeat a covariate."""
    for name in columns.columns.keys() - {"y"}:
        if np.array_equal(table[name][is_first], table["y"][is_first]):
            problem = f"only repeats the covariate {name}, so it is the baseline and not a visit."
            sheet.refuse(is_first, VISIT, problem)


def _refuse_thin_visits(sheet: Sheet, data: LongTable, coefficients: int) -> None:
    """Refuse a visit with no more outcomes than its regression on the earlier ones has slopes."""
    for earlier, visit in enumerate(data.visits):
        if (count := sum(visit.outcomes)) <= coefficients + earlier:
            raise StudyError(
                f"{sheet.name}: the visit {visit.name!r} has too few outcomes for the model, at "
                f"{count}. If it is not one of the planned visits, leave it out with --where."
            )


def _on_labels(names: tuple[str, ...], planned_times: Sequence[float] | None) -> list[str]:
    """Warn if the numbers in the visits' labels suggest that they are not the planned visits.

    Consecutive numbers are taken to count the visits, unless they start at 0, as a baseline does.
    """
    found = [re.findall(r"-?\d+(?:\.\d+)?", name) for name in names]
    if any(len(numbers) != 1 for numbers in found):
        return []
    numbers = np.array(found, float)[:, 0]
    if all(re.match(r".*\w-\d", name) for name in names):  # as in "week-4"
        numbers = -numbers
    is_as_planned = planned_times and np.allclose(
        numbers * planned_times[-1], np.multiply(planned_times, numbers[-1]), rtol=0.05
    )
    if is_as_planned:
        return []
    if numbers[0] <= 0:
        doubt = "The first looks like a baseline, which is not a visit."
    elif planned_times and not np.allclose(np.diff(numbers), 1):
        times = listed([*map(number, planned_times)])
        doubt = f"They are not spaced as the planned times are ({times})."
    elif numbers[-1] >= _CODE_FOR_OTHER_VISITS and numbers[-1] > 5 * numbers[-2]:
        doubt = "The last looks like a code for an early or unscheduled visit."
    else:
        return []
    return [
        f"The visits are taken to be {listed([*map(repr, names)])}, and the effect is that at the "
        f"last. {doubt} Check that the table has the planned visits, and no others."
    ]


def _refuse_mixed_subjects(sheet: Sheet, subject: Integers, arm: Integers, visit: Integers) -> None:
    """Refuse a subject who is in two arms, or who has two rows for one visit."""
    first_row = np.unique(subject, return_index=True)[1][subject]
    advice = "If each arm or site numbers its own subjects, give them identifiers that differ."
    sheet.refuse(arm != arm[first_row], ID, f"is in two arms. {advice}")
    sheet.refuse(
        is_repeat(subject * (visit.max() + 2) + visit + 1) & (visit >= 0),
        ID,
        f"has a second row for this visit. Pick one outcome for each with --where. {advice}",
    )


def _refuse_changing_covariates(
    sheet: Sheet, columns: SubjectColumns, table: Table, subject: Integers, has_outcome: Mask
) -> None:
    """Refuse a covariate that differs between the rows of a subject that have outcomes."""
    rows = np.flatnonzero(has_outcome)
    _, first, which = np.unique(subject[rows], return_index=True, return_inverse=True)
    for name, heading in columns.found_in(sheet).items():
        if name != "y":
            differs = np.zeros(len(sheet), bool)
            differs[rows] = table[name][rows] != table[name][rows[first]][which]
            problem = (
                "differs from this subject's earlier row. A covariate is measured at baseline."
            )
            sheet.refuse(differs, heading, problem)


def _gaps(subject: Integers, visit: Integers) -> Integers:
    """Return how many visits each subject missed before coming back. The visits count from 1."""
    _, which = np.unique(subject, return_inverse=True)
    last = np.zeros(which.max() + 1, int)
    np.maximum.at(last, which, visit)
    return last - np.bincount(which)


def _on_many_gaps(subject: Integers, visit: Integers) -> list[str]:
    """Warn if so many subjects have gaps that the trial is unlike those that were simulated."""
    has_gap = _gaps(subject, visit) > 0
    if has_gap.mean() <= _MANY_GAPS:
        return []
    return [
        f"{has_gap.sum():,} of {len(has_gap):,} subjects have a gap before a later visit, but the "
        "design simulated only monotone dropout. Check that no rows are lost."
    ]
