"""A real experiment's data for a metric: a row for each unit, or the sums of each arm."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table
from postdesign.errors import StudyError
from postdesign.families.base.abilities import (
    ArmSummary,
    AssumptionChecks,
    Column,
    SubjectData,
    SummaryData,
    SummaryForm,
)
from postdesign.families.base.family import Arms, PlannedAnalysis
from postdesign.families.metric.model import MetricModel
from postdesign.families.metric.posterior import ArmMoments
from postdesign.families.metric.sums import ONE, Comparison, DrawnArm, Y, covariances
from postdesign.numerals import listed, number
from postdesign.study.data.cells import DURATION, NUMBER, SPREAD
from postdesign.study.data.units.past_units import OUTCOME, PER

# There is a warning if the control's mean is this many times the planned one, or as much below it,
# and further from it than this many standard errors.
_SURPRISING_RATIO, _SURPRISING_ERRORS = 2, 4


class MetricTables(MetricModel, SubjectData, SummaryData, AssumptionChecks):
    """A metric that can be analysed from a real experiment's units, or from their sums."""

    def columns(self) -> dict[str, Column]:
        """Return the metric's columns, which may also be headed as in the file of past units."""
        headings = self.options.data.headings if self.options.data else {}
        return {
            name: Column(DURATION if name == PER else NUMBER, other_heading=headings.get(name))
            for name in self.population.columns.names
        }

    def from_tables(self, arms: Sequence[Table]) -> Comparison:
        """Cap each arm's outcomes at the planned value, and reduce them to their sums."""
        columns, capped = self.population.columns, self.population.capped
        control, treated = (columns.products(capped(arm)).sum(axis=-1)[..., None] for arm in arms)
        return self._usable(control, treated)

    def to_tables(
        self, trials: Comparison, index: int, rng: Generator, planned: Arms
    ) -> list[Table]:
        """Return the units that were drawn for each arm of one trial."""
        return [arm.units(index) for arm in trials if arm.units]

    def summary_form(self) -> SummaryForm:
        """Read each arm's sums. A plain mean may have its `mean` and `sd` in their place."""
        is_plain = self.population.columns.names == (OUTCOME,)
        columns = {name: Column(NUMBER, is_optional=is_plain) for name in self._sum_headings()}
        if is_plain:
            columns["mean"] = Column(NUMBER, is_optional=True)
            columns["sd"] = Column(SPREAD, is_optional=True)
        return SummaryForm(columns, self._of_sums, self._on_sums)

    def _sum_headings(self) -> dict[str, tuple[int, int]]:
        """Return the heading of each sum, such as `sum_y2`, with its place among an arm's sums."""
        names = "", *self.population.columns.names
        places = list(combinations_with_replacement(range(len(names)), 2))[1:]
        return {
            "_".join(
                filter(None, ["sum", *([f"{names[a]}2"] if a == b else [names[a], names[b]])])
            ): (a, b)
            for a, b in places
        }

    def _of_sums(self, arms: Sequence[ArmSummary]) -> Comparison:
        """Return a batch of one trial, from the row of each arm in a table of totals."""
        return self._usable(*map(self._sums_of_row, arms))

    def _sums_of_row(self, row: ArmSummary) -> Floats:
        """Return one arm's sums as a batch of one trial, and refuse sums that no units can have."""
        headings, n = self._sum_headings(), row["n"]
        if not headings.keys() <= row.keys() and {"mean", "sd"} <= row.keys():
            mean, sd = row["mean"], row["sd"]
            row = {"sum_y": n * mean, "sum_y2": (n - 1) * sd**2 + n * mean**2}
        if not headings.keys() <= row.keys():
            raise StudyError("data: totals by arm need `sum_y` and `sum_y2`, or `mean` and `sd`.")
        size = 1 + len(self.population.columns.names)
        sums = np.full((size, size, 1), n)
        for heading, (a, b) in headings.items():
            sums[a, b] = sums[b, a] = row[heading]
        scales = np.sqrt(np.abs(np.diag(sums[..., 0]))) + 1e-300
        if np.linalg.eigvalsh(sums[..., 0] / np.outer(scales, scales))[0] < -1e-6:
            raise StudyError(
                f"data: no {n:,.0f} units have the sums {listed(list(headings))} of that row, "
                "which give a variance below 0. A name that ends in 2 is a sum of squares, about 0."
            )
        return sums

    def _usable(self, control: Floats, treated: Floats) -> Comparison:
        """Return a real trial's arms, and refuse those in which θ would divide by zero."""
        for arm, sums in (("control", control), ("treated", treated)):
            if not sums[ONE, self.population.columns.per, 0] > 0:
                problem = "so its ratio has no value."
                raise StudyError(f"data: the {arm} arm's denominator adds up to 0, {problem}")
        if self.is_lift and not control[ONE, Y, 0] > 0:
            raise StudyError(
                f"data: the control's outcomes add up to {control[ONE, Y, 0]:g}, and a lift needs "
                "a mean above 0."
            )
        return DrawnArm(control), DrawnArm(treated)

    def contradictions(
        self, arms: list[Table], planned: list[PlannedAnalysis], k: int
    ) -> list[str]:
        """Warn if the control is unlike the planned one, or too uncertain to divide by."""
        return self._on_control(self.from_tables(arms))

    def _on_sums(self, arms: Sequence[ArmSummary]) -> list[str]:
        """Warn as for a table of units, and that sums cannot be capped afterwards."""
        warnings = self._on_control(self._of_sums(arms))
        if math.isfinite(cap := self.population.cap):
            warnings.append(
                f"The design caps each outcome at {number(cap)}, which cannot be done to sums. "
                "They must be sums of outcomes that were capped at that value."
            )
        return warnings

    def _on_control(self, trial: Comparison) -> list[str]:
        """Return the warnings about the mean of a real trial's control."""
        control, planned = trial[0].sums, self.population.mean
        if not np.isfinite(covariances(control)).all():
            return []
        found, warnings = ArmMoments.of(control, self.population.columns), []
        mean, variance = found.mean[0], max(found.variance[0], self.population.moments.variance[0])
        is_far = abs(mean - planned) > _SURPRISING_ERRORS * math.sqrt(variance / found.n[0])
        ratio = mean / planned if self.population.values[OUTCOME].min() >= 0 else 1
        if is_far and not 1 / _SURPRISING_RATIO < ratio < _SURPRISING_RATIO:
            warnings.append(
                f"The control's mean is {mean:.4g}, but the design assumed {planned:.4g}. Check "
                "the unit of the outcome, and that the table has the units whose outcome is 0."
            )
        if self.prior is None and not self._contrast(control, trial[1].sums).is_bounded[0]:
            warnings.append(
                "The control's mean is within two standard errors of 0, so the data put no limit "
                "on the lift. The probability and the decision stand, but the interval is only the "
                "delta method's, and is too narrow."
            )
        return warnings
