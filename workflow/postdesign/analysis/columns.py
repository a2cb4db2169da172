"""The columns of a real trial's table: the headings that they may have, and their values."""

import numpy as np

from postdesign.arrays import Integers
from postdesign.errors import StudyError
from postdesign.families.base.abilities import Column, SubjectData
from postdesign.study.data.cells import folded
from postdesign.study.data.guesses import on_labels_of_arms
from postdesign.study.data.sheet import Sheet
from postdesign.trial.layout.claim import Claim, Labels
from postdesign.trial.problem import Problem

ARM = "arm"  # the heading of the column that names each subject's arm


def subject_model(claim: Claim) -> SubjectData:
    """Return a claim's model, or raise a StudyError if it cannot read a table of subjects."""
    if not isinstance(claim.model, SubjectData):
        raise claim.study.error("model.family", "cannot be read from a table of subjects.")
    return claim.model


def headings(problem: Problem, labels: Labels, column: str) -> list[str]:
    """Return the headings that a family's column may have in the table, the preferred one first.

    Without endpoints, the heading is just the column's name. For an endpoint `pain`, the outcome
    `y` is headed `pain` or `pain.y`, and a covariate `age` is headed `pain.age` or `age`. The short
    form is not allowed if it is `arm`, or if a covariate has the name of an endpoint.
    """
    qualified = labels.column_prefix + column
    if column == "y":
        short, taken = labels.outcome_heading, [ARM]
        both = [short, qualified]
    else:
        short, taken = column, [ARM, *(claim.labels.endpoint for claim in problem.claims)]
        both = [qualified, short]
    return [qualified] if folded(short) in map(folded, taken) else list(dict.fromkeys(both))


def read_arms(problem: Problem, sheet: Sheet) -> Integers:
    """Return the index of each row's arm among the study's, which may be given by its label.

    A trial with one arm needs no column for it.
    """
    arms, labels = problem.model.spec.arm_names, problem.study.about.arms
    spellings = {arm: k for k, arm in enumerate(arms)}
    spellings |= {
        label: arms.index(arm) for arm, label in labels.items() if folded(label) != folded(arm)
    }
    if len(arms) == 1 and not sheet.has(ARM):
        return np.zeros(len(sheet), int)
    kind = "an arm" if len(arms) > 1 else "the one arm; a pair is one row, with its difference as y"
    try:
        return np.array(list(spellings.values()))[sheet.choices(ARM, list(spellings), kind)]
    except StudyError as error:
        raise StudyError(f"{error}{on_labels_of_arms(sheet, arms, labels)}") from None


class EndpointColumns:
    """The columns that one endpoint's model reads from a table, and the headings they may have.

    Attributes
    ----------
    columns
        What the model asks of each column, by the column's name.
    allowed
        The headings that each column may have, the preferred one first.
    """

    def __init__(self, problem: Problem, claim: Claim, columns: dict[str, Column]) -> None:
        self.columns = columns
        self.allowed = {name: headings(problem, claim.labels, name) for name in columns}
        for name, column in columns.items():
            if column.other_heading and column.other_heading not in self.allowed[name]:
                self.allowed[name].append(column.other_heading)

    @property
    def headings(self) -> list[str]:
        """Every heading that any of the columns may have."""
        return [heading for allowed in self.allowed.values() for heading in allowed]

    def found_in(self, sheet: Sheet) -> dict[str, str]:
        """Return the heading of each column that the table has, by the column's name."""
        return {
            name: sheet.first_of(*allowed)
            for name, allowed in self.allowed.items()
            if any(map(sheet.has, allowed))
        }

    def missing_from(self, sheet: Sheet) -> list[str]:
        """Return the preferred heading of each column that is needed, and that the table lacks."""
        found = self.found_in(sheet)
        needed = (name for name, column in self.columns.items() if not column.is_optional)
        return [self.allowed[name][0] for name in needed if name not in found]
