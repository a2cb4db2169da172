"""Single subjects, for the families whose trials come down to each arm's total."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import itemgetter

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Table
from postdesign.families.arms.family import ArmFamily, added_totals
from postdesign.families.base.abilities import (
    ArmSummary,
    ArmTotals,
    Column,
    CopulaMarginal,
    SubjectData,
    SummaryData,
    SummaryForm,
)
from postdesign.families.base.family import Arms, Truth
from postdesign.families.base.marginals import Marginal, Subjects
from postdesign.study.data.cells import BINARY, COUNT, NUMBER


class ArmSubjects(ArmFamily, CopulaMarginal, SubjectData, SummaryData):
    """A family that can turn subjects into totals and back, for endpoints and for real trials."""

    def marginal(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Marginal:
        """Return the distribution of one outcome in the control or the treated arm."""
        return self.outcome_with(truth["treatment" if is_treated else self.arm_names[0]])

    def from_subjects(self, arms: Sequence[Subjects]) -> ArmTotals:
        """Reduce each arm's subjects to the number and the sum of their outcomes."""
        named = zip(self.arm_names, arms[-self.spec.arms :], strict=True)
        return {name: (arm.observed, arm.total) for name, arm in named}

    def from_totals(
        self, rng: Generator, truth: Truth, observed: Sequence[Integers], latent: Floats
    ) -> ArmTotals:
        """Return a batch with each arm's total at the quantile Φ(latent) of its distribution."""
        by_arm = zip(
            self.arm_names, observed[-self.spec.arms :], latent[-self.spec.arms :], strict=True
        )
        return {arm: (n, self.outcome_with(truth[arm]).total_at(n, z)) for arm, n, z in by_arm}

    def with_later_subjects(self, earlier: ArmTotals, later: ArmTotals) -> ArmTotals:
        """Add the totals of further subjects to each arm's."""
        return added_totals(earlier, later)

    def columns(self) -> dict[str, Column]:
        """Return the only column that real data need, which is the outcome `y`."""
        return {"y": Column(BINARY if self.traits.is_discrete else NUMBER)}

    def from_tables(self, arms: Sequence[Table]) -> ArmTotals:
        """Reduce a real trial's tables of subjects to the arms' totals."""
        return self.from_subjects(list(map(Subjects.of, arms)))

    def summary_form(self) -> SummaryForm:
        """Read each arm's total from the column `events`. A continuous outcome overrides this."""
        return SummaryForm({"events": Column(COUNT)}, partial(self._of_sums, itemgetter("events")))

    def _of_sums(
        self, total: Callable[[ArmSummary], float], arms: Sequence[ArmSummary]
    ) -> ArmTotals:
        """Return a batch of one trial, given a function that finds the sum of an arm's outcomes."""
        named = zip(self.arm_names, arms, strict=True)
        return {name: (np.array([int(arm["n"])]), np.array([total(arm)])) for name, arm in named}

    def to_tables(
        self, trials: ArmTotals, index: int, rng: Generator, planned: Arms
    ) -> list[Table]:
        """Draw outcomes for each arm of one trial that add up to the arm's total."""

        def outcomes(arm: str) -> Floats:
            n, total = (values[index] for values in trials[arm]) if arm in trials else (0, 0)
            return self.outcome_with(np.zeros(1)).draw_given_total(rng, int(n), total)

        return [{"y": outcomes(arm)} for arm in ("control", "treatment")]
