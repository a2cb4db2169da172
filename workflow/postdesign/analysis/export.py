"""A simulated trial, written as a table on which `postdesign analyse` can be rehearsed."""

from typing import Any

import numpy as np
import pandas as pd

from postdesign.analysis.columns import ARM, headings, subject_model
from postdesign.analysis.levels import with_levels
from postdesign.arrays import Table
from postdesign.errors import StudyError
from postdesign.families.base.abilities import RepeatedVisits, TimeToEvent
from postdesign.families.custom.family import Custom
from postdesign.study.levels import factors_among
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run, stream
from postdesign.trial.simulate import one_trial

_MOST_SUBJECTS = 2_000_000  # in a trial that is written, over all its arms


def as_csv(problem: Problem, run: Run, replicate: int, k: int) -> str:
    """Return one replicate of a run as CSV text, with the data that analysis k sees.

    The analyses are counted from 0. A built-in family gives a row for each subject. If it simulates
    only sufficient statistics, subjects are drawn to match them. A custom model gives a column for
    each key of its data.
    """
    analysis, has_clusters = problem.schedule.at(run.n)[k], problem.model.spec.clusters
    planned = analysis.enrolled
    if problem.model.spec.total_subjects(planned) > _MOST_SUBJECTS:
        raise StudyError(f"data: are written for at most {_MOST_SUBJECTS:,} subjects.")
    if len({isinstance(claim.model, Custom) for claim in problem.claims}) > 1:
        raise StudyError("data: are not written if a custom endpoint stands beside built-in ones.")
    batch, index = one_trial(problem, run, replicate)
    if isinstance(problem.model, Custom):
        _, data = batch[0][k]
        return _frame({name: np.ravel(value) for name, value in data.items()}).to_csv(index=False)

    rng, arms = stream(problem.settings.seed, "subjects", replicate), problem.model.spec.arm_names
    tables: dict[str, Table] = {arm: {} for arm in arms}
    for claim, by_analysis in zip(problem.claims, batch, strict=True):
        compared_arms = "control", claim.labels.arm
        seen = problem.conduct.rules_of(claim).schedule.at(run.n)[k].arms
        for arm, table in zip(
            compared_arms,
            subject_model(claim).to_tables(by_analysis[k], index, rng, seen),
            strict=True,
        ):
            if arm in tables:
                for name, column in subject_model(claim).columns().items():
                    if column.levels:
                        table[name] = np.array(column.levels)[table[name].astype(int)]
                for factor in factors_among(claim.model.subject_distributions()):
                    table = with_levels(table, factor)
                tables[arm] |= {
                    headings(problem, claim.labels, name)[0]: v for name, v in table.items()
                }

    # Subjects with no outcome get a row too, up to the arm's planned size. That is not done at an
    # interim look of a survival trial, where the number who have entered is random, nor where the
    # planned size does not count rows.
    is_enrolment_known = not isinstance(problem.model, TimeToEvent) or k == problem.schedule.interim
    is_enrolment_known &= not problem.layout.is_adaptive
    is_enrolment_known &= not (has_clusters or isinstance(problem.model, RepeatedVisits))
    frames, sizes = [], problem.model.spec.sizes_by_arm(planned)
    for arm, table in tables.items():
        rows = max(sizes[arm] * is_enrolment_known, *map(len, table.values()))
        frames.append(_frame({ARM: np.full(rows, arm)} | table))
    return pd.concat(frames).to_csv(index=False)


def _frame(columns: Table) -> Any:
    """Return the columns as a DataFrame that is ready to be written.

    Shorter columns end in empty cells, and a column of whole numbers has no decimal points.
    """

    def cells(values: Any) -> Any:
        is_whole = values.dtype.kind == "f" and np.all((values % 1 == 0) & (abs(values) < 1e15))
        return pd.Series(values.astype(int) if is_whole else values, dtype=object)

    return pd.DataFrame({name: cells(values) for name, values in columns.items()})
