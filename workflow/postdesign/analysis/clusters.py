"""A real cluster trial's table, read into the data of each claim.

The table has a row for each subject, or the totals of each cluster. It has the column `cluster`,
and in a stepped wedge `period`. There, `arm` is the condition of a cluster in that period.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from postdesign.analysis.columns import read_arms, subject_model
from postdesign.analysis.comparison import BySubject, Tally
from postdesign.analysis.labels import is_repeat, read_labels, read_order
from postdesign.analysis.size import is_far
from postdesign.analysis.strays import strays
from postdesign.analysis.subjects import SubjectColumns
from postdesign.analysis.totals import N, TotalColumns
from postdesign.arrays import Integers, Mask, concatenate
from postdesign.errors import StudyError
from postdesign.families.base.family import Arms
from postdesign.families.base.residuals import arm_of_rows
from postdesign.study.clusters import Clusters
from postdesign.study.data.cells import BINARY, COUNT
from postdesign.study.data.repeated_subjects import on_repeated_identifiers
from postdesign.study.data.sheet import Sheet
from postdesign.study.schema import ModelSection
from postdesign.trial.problem import Problem

CLUSTER, PERIOD = "cluster", "period"
_FEW_ROWS = 3  # where clusters have at least so many, one with a single row is odd


@dataclass(frozen=True)
class ByCluster(BySubject):
    """A comparison whose rows belong to clusters. `subjects` is the number in each row."""

    subjects: Integers

    @property
    def rows(self) -> Arms:
        """The number of subjects in each arm, with or without an outcome."""
        control, treated = (int(self.subjects[arm].sum()) for arm in self.members)
        return control, treated

    @property
    def outcomes(self) -> Arms:
        """The number of subjects who have an outcome, in each arm."""
        control, treated = (
            int(self.subjects[arm & self.has_outcome].sum()) for arm in self.members
        )
        return control, treated

    @property
    def clusters(self) -> int:
        """The number of clusters that have any outcome, in the two arms together."""
        return self._clusters_among(np.logical_or(*self.members))

    def _clusters_among(self, rows: Mask) -> int:
        return len(np.unique(self.table[CLUSTER][rows & self.has_outcome]))

    def tally(self, spec: ModelSection) -> Tally:
        """Count the clusters that have any outcome, in each arm or in an average sequence."""
        assert spec.clusters is not None
        control, treated = map(self._clusters_among, self.members)
        if spec.clusters.steps:
            control = treated = max(round(self.clusters / spec.clusters.steps), 1)
        return Tally((control, treated), (control, treated), (0, 0), "clusters")

    def stray_rows(self) -> list[int]:
        """Return the subjects whose continuous outcomes or counts lie far from their arm's."""
        arms, kind = self.by_arm(), self.model.columns()["y"].kind
        if "y" not in self.table or kind is BINARY:
            return []
        y = concatenate(arms)["y"]
        return strays(np.sqrt(y + 3 / 8) if kind is COUNT else y, arm_of_rows(arms))

    def with_first_controls(self, count: int) -> "ByCluster":
        """Return the same comparison with only the first `count` clusters of the control arm."""
        control, treated = self.members
        first = np.unique(self.table[CLUSTER][control & self.has_outcome])[:count]
        return replace(self, members=(control & np.isin(self.table[CLUSTER], first), treated))


def read_clusters(
    problem: Problem, sheet: Sheet, columns: SubjectColumns | TotalColumns
) -> tuple[list[ByCluster], list[str]]:
    """Return the data of each claim in a table of subjects or of totals, and warnings about it.

    A StudyError is raised if a value is invalid, if a cluster is in two arms at once, or if the
    table cannot show an effect.
    """
    spec, arm_of_row = problem.model.spec, read_arms(problem, sheet)
    assert spec.clusters is not None
    cluster = read_labels(sheet, CLUSTER)
    period = (
        read_order(sheet, PERIOD, np.ones(len(sheet), bool))
        if spec.clusters.steps
        else np.zeros_like(cluster)
    )
    if period.max() >= 2 * spec.clusters.periods:
        raise StudyError(
            f"{sheet.name}: column {sheet.heading_of(PERIOD)!r} has {period.max() + 1:,} values, "
            f"but the wedge has {spec.clusters.periods} periods. Give each row's period, and not "
            "its own date."
        )
    cell = cluster * (period.max() + 1) + period
    _refuse_cells_in_two_arms(sheet, cell, arm_of_row, is_wedge=bool(spec.clusters.steps))
    if isinstance(columns, SubjectColumns):
        (table, has_outcome), subjects = columns.read(sheet), np.ones(len(sheet), int)
        warnings = on_repeated_identifiers(sheet, arm_of_row, within=cluster)
    else:
        table, has_outcome, warnings = columns.read(sheet), np.ones(len(sheet), bool), []
        subjects = table[N].astype(int)
        again = f"has a second row{' in this period' if spec.clusters.steps else ''}"
        sheet.refuse(is_repeat(cell), CLUSTER, f"{again}. Add them up, or pick one with --where.")
    table |= {CLUSTER: cluster, PERIOD: period}
    comparisons = []
    for claim in problem.claims:
        members = arm_of_row == 0, arm_of_row == spec.arm_names.index(claim.labels.arm)
        data = subject_model(claim), table, members, has_outcome, sheet.cells.index, subjects
        comparisons.append(ByCluster(*data))
        comparisons[-1].refuse_empty_arm(sheet, claim)
    if spec.clusters.steps:
        observed = (values[has_outcome] for values in (cluster, period, arm_of_row))
        warnings += _on_wedge(sheet, spec.clusters, *observed)
    if isinstance(columns, SubjectColumns):
        warnings += columns.cautions(sheet, table, has_outcome)
        warnings += _on_lone_rows(sheet, spec.clusters, cluster)
    sizes = np.bincount(cell[has_outcome], subjects[has_outcome])
    return comparisons, warnings + _on_sizes(spec, sizes[sizes > 0])


def _refuse_cells_in_two_arms(
    sheet: Sheet, cell: Integers, arm: Integers, *, is_wedge: bool
) -> None:
    """Refuse a row whose arm is not that of the first row of its cluster in the same period."""
    _, first, which = np.unique(cell, return_index=True, return_inverse=True)
    problem = (
        "is in both conditions in one period. Leave out any period of transition with --where."
        if is_wedge
        else "is in two arms, but a cluster is randomised whole. If each arm numbers its own "
        "clusters, give them names that differ."
    )
    sheet.refuse(arm != arm[first][which], CLUSTER, problem)


def _on_wedge(
    sheet: Sheet, planned: Clusters, cluster: Integers, period: Integers, arm: Integers
) -> Iterator[str]:
    """Yield warnings that the rows with outcomes are not laid out as the planned stepped wedge."""
    condition = np.full((cluster.max() + 1, period.max() + 1), np.nan)
    condition[cluster, period] = arm
    condition = condition[np.unique(cluster)][:, np.unique(period)]
    if not ((condition == 0).any(axis=0) & (condition == 1).any(axis=0)).any():
        raise StudyError(
            f"{sheet.name}: no period has clusters in both conditions, so the effect cannot be "
            "told from the passing of time. `arm` must be the condition in each row's period."
        )
    has_switched = np.maximum.accumulate(condition == 1, axis=1)
    if backwards := int((has_switched & (condition == 0)).any(axis=1).sum()):
        yield (
            f"In {backwards:,} of {len(condition):,} clusters the control follows the treatment, "
            "which it never does in a stepped wedge. Check the arms' labels and the periods' order."
        )
    elif condition.shape[1] != planned.periods:
        yield (
            f"The data have {condition.shape[1]:,} periods, but {planned.periods} were planned. "
            "The design's error rates hold for the planned layout."
        )
    else:
        switches = np.bincount(has_switched.sum(axis=1), minlength=planned.periods + 1)[::-1]
        expected = [0, *[len(condition) / (planned.periods - 1)] * (planned.periods - 1), 0]
        if (
            any(map(is_far, switches, expected))
            or ((switches > 0) != np.greater(expected, 0)).any()
        ):
            yield (
                "The clusters do not switch in equal sequences, one in each period after the "
                "first. The design's error rates hold for the planned layout."
            )


def _on_lone_rows(sheet: Sheet, planned: Clusters, cluster: Integers) -> list[str]:
    """Warn of a cluster with a single row where none was planned so small, as a typo would give."""
    sizes = np.bincount(cluster)
    is_unexpected = planned.spread_sizes(1_024).min() * planned.periods >= _FEW_ROWS
    if not (is_unexpected and sizes.min() == 1 and np.median(sizes) >= _FEW_ROWS):
        return []
    label = np.asarray(sheet.text(CLUSTER))[sizes[cluster] == 1][0]
    return [f"The cluster {str(label)!r} has only one row. Check that its name is not mistyped."]


def _on_sizes(spec: ModelSection, sizes: Integers) -> list[str]:
    """Warn if the cells' mean number of outcomes is far from the plan, and not by chance."""
    assert spec.clusters is not None
    planned = spec.clusters.spread_sizes(1_024) * (1 - spec.dropout)
    variance = planned.var() * spec.clusters.periods + planned.mean() * spec.dropout
    mean, expected = sizes.mean(), planned.mean()
    if abs(mean - expected) <= max(0.2 * expected, 3 * np.sqrt(variance / len(sizes))):
        return []
    cell = "a cluster and period" if spec.clusters.steps else "a cluster"
    return [
        f"The mean number of outcomes in {cell} is {mean:.4g}, but the design expected "
        f"{expected:.4g}. Its error rates hold for that size."
    ]
