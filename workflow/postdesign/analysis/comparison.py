"""The data of one claim of a real trial, whichever form the user's table had."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc

from postdesign.arrays import Mask, Table
from postdesign.errors import StudyError
from postdesign.families.base.abilities import ArmSummary, SubjectData, SummaryForm, TimeToEvent
from postdesign.families.base.family import Arms
from postdesign.records import SeenAtVisit
from postdesign.study.data.sheet import Sheet
from postdesign.study.schema import ModelSection
from postdesign.trial.layout.claim import Claim

_TEST_LEVEL = 0.01  # of the one-sided binomial test of the missing outcomes against the dropout


class Tally(NamedTuple):
    """The size of a comparison in the `unit` that n counts, to set against the planned sizes.

    `rows` counts the units in each arm, and `outcomes` those that have an outcome. `dropout` is the
    share of each arm that the design expects to have none.
    """

    rows: Arms
    outcomes: Arms
    dropout: tuple[float, float]
    unit: str = "subjects"

    @property
    def before_dropout(self) -> tuple[float, float]:
        """The number in each arm that would be expected to give these outcomes."""
        return self.outcomes[0] / (1 - self.dropout[0]), self.outcomes[1] / (1 - self.dropout[1])

    @property
    def lacks_too_many(self) -> bool:
        """Whether clearly more rows lack an outcome than the planned dropout explains."""
        rows, missing = sum(self.rows), sum(self.rows) - sum(self.outcomes)
        dropout = float(np.average(self.dropout, weights=self.rows))
        return missing > 0 and bool(bdtrc(missing - 1, rows, dropout) <= _TEST_LEVEL)


class Comparison(ABC):
    """The data of one claim: one endpoint, in one treated arm and in the control.

    Every pair has the control first. In a single-arm trial, the control has no subjects.
    """

    @property
    @abstractmethod
    def rows(self) -> Arms:
        """The number of subjects in each arm, with or without an outcome."""

    @property
    @abstractmethod
    def outcomes(self) -> Arms:
        """The number of subjects who have an outcome, in each arm."""

    @property
    @abstractmethod
    def events(self) -> int | None:
        """The number of events in both arms together, or None if the outcome is not a time."""

    @property
    def clusters(self) -> int | None:
        """The number of clusters in both arms together, or None if subjects are randomised."""
        return None

    @property
    def visits(self) -> list[SeenAtVisit]:
        """The outcomes at each visit, if the outcome is measured at several."""
        return []

    @property
    def notes(self) -> list[str]:
        """Sentences on how the data were handled, which are no cause for doubt."""
        return []

    def planned_dropout(self, spec: ModelSection) -> tuple[float, float]:
        """Return the share of each arm's subjects that the design expects to have no outcome."""
        return spec.dropout, spec.dropout

    def tally(self, spec: ModelSection) -> Tally:
        """Count the data in the unit that n counts, under a study with this model."""
        return Tally(self.rows, self.outcomes, self.planned_dropout(spec))

    def refuse_empty_arm(self, sheet: Sheet, claim: Claim, when: str = "") -> None:
        """Raise a StudyError if an arm of the claim that these data are for has no outcome."""
        for arm, count in zip(("control", claim.labels.arm), self.outcomes, strict=True):
            if not count and arm in claim.model.spec.arm_names:
                problem = f"has no outcome{claim.labels.for_endpoint}{when} in the arm '{arm}'."
                raise StudyError(f"{sheet.name}: {problem} Give the rows of every arm.")

    @abstractmethod
    def batch(self) -> Any:
        """Return the data in the form that the model analyses, as a batch of one trial."""

    @abstractmethod
    def with_first_controls(self, count: int) -> "Comparison":
        """Return the same comparison with only the first `count` subjects of the control arm."""


@dataclass(frozen=True)
class ByTotals(Comparison):
    """A comparison that is known only by each arm's totals, which leave out missing outcomes.

    `arms` has the totals of the control and the treated arm, or of the only arm. `form` is how
    the claim's model reads them.
    """

    form: SummaryForm
    arms: Sequence[ArmSummary]
    is_survival: bool

    @property
    def rows(self) -> Arms:
        """The `n` of each arm."""
        *_, control, treated = 0, *(int(arm["n"]) for arm in self.arms)
        return control, treated

    @property
    def outcomes(self) -> Arms:
        """The `n` of each arm, since the totals count only subjects who have an outcome."""
        return self.rows

    @property
    def events(self) -> int | None:
        """The number of events in both arms together, or None if the outcome is not a time."""
        return int(sum(arm["events"] for arm in self.arms)) if self.is_survival else None

    def batch(self) -> Any:
        """Return the data in the form that the model analyses, as a batch of one trial."""
        return self.form.batch(self.arms)

    def with_first_controls(self, count: int) -> "Comparison":
        """Raise a StudyError, since totals do not show the controls at an earlier look."""
        raise StudyError(
            "data: by its size, an arm left at an earlier look. It must be compared with the "
            f"first {count:,} controls, which totals do not show. Give a row for each subject."
        )


@dataclass(frozen=True)
class BySubject(Comparison):
    """A comparison that has a row for each subject.

    Attributes
    ----------
    model
        The claim's model.
    table
        The columns that the model needs, for every row of the user's table, whatever its arm.
    members
        A pair of masks, which mark the rows of the two arms.
    has_outcome
        Whether each row has an outcome for this endpoint.
    row_labels
        Each row's number in a spreadsheet, or its index in a DataFrame, for use in messages.
    """

    model: SubjectData
    table: Table
    members: tuple[Mask, Mask]
    has_outcome: Mask
    row_labels: Any

    @property
    def rows(self) -> Arms:
        """The number of rows in each arm, with or without an outcome."""
        return int(self.members[0].sum()), int(self.members[1].sum())

    @property
    def outcomes(self) -> Arms:
        """The number of subjects who have an outcome, in each arm."""
        control, treated = (int((arm & self.has_outcome).sum()) for arm in self.members)
        return control, treated

    @property
    def events(self) -> int | None:
        """The number of events in both arms together, or None if the outcome is not a time."""
        if not isinstance(self.model, TimeToEvent):
            return None
        return int(self.table["event"][np.logical_or(*self.members) & self.has_outcome].sum())

    def by_arm(self) -> list[Table]:
        """Return a table for each of the two arms, with only the subjects who have an outcome."""
        arms = (arm & self.has_outcome for arm in self.members)
        return [{name: values[rows] for name, values in self.table.items()} for rows in arms]

    def batch(self) -> Any:
        """Return the data in the form that the model analyses, as a batch of one trial."""
        return self.model.from_tables(self.by_arm())

    def with_first_controls(self, count: int) -> "BySubject":
        """Return the same comparison with only the first `count` rows of the control arm."""
        control, treated = self.members
        members = control & (control.cumsum() <= count), treated
        return replace(self, members=members)

    def without_subject(self, subject: int) -> tuple[Any, "BySubject"]:
        """Return the label of one subject's row, and the comparison without that subject's outcome.

        `subject` is an index into the subjects who have an outcome, with the controls first, as in
        `by_arm`.
        """
        return self.without_row(subject)

    def stray_rows(self) -> list[int]:
        """Return any far outcomes that the model's residuals would not show, for `without_row`."""
        return []

    def without_row(self, index: int) -> tuple[Any, "BySubject"]:
        """Return the label of a row of `by_arm`, and the comparison without that row's outcome."""
        rows = np.concatenate([np.flatnonzero(arm & self.has_outcome) for arm in self.members])
        is_other = np.arange(len(self.has_outcome)) != rows[index]
        return self.row_labels[rows[index]], replace(self, has_outcome=self.has_outcome & is_other)
