"""Between a batch of trials with visits and long tables, which have a row for each outcome.

A table has the columns `id`, `visit` and `y`, and the covariates. All are numbers here, and the
visits count from 1.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Table, concatenate, length
from postdesign.families.repeated.gaps import Fillings, fill_gaps
from postdesign.families.repeated.regressions import VisitTrials


def from_tables(
    arms: Sequence[Table], covariates: Sequence[str], visits: int, rng: Generator
) -> VisitTrials | Fillings:
    """Return a batch of one trial, from a table of the control's rows and one of the treated."""
    table = concatenate(arms) | {"is treated": np.repeat([0.0, 1.0], list(map(length, arms)))}
    table = {name: values[np.isfinite(table["y"])] for name, values in table.items()}
    keys = np.array([table["is treated"], table["id"]])
    _, first, subject = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    y = np.full((visits, len(first)), np.nan)
    y[table["visit"].astype(int) - 1, subject.ravel()] = table["y"]
    is_missing = np.isnan(y)
    seen = visits - np.argmin(is_missing[::-1], axis=0)
    means = np.nansum(y, axis=1, keepdims=True) / np.maximum((~is_missing).sum(1, keepdims=True), 1)
    given = [np.ones(len(first)), *(table[name][first] for name in [*covariates, "is treated"])]
    columns = np.vstack([given, np.where(is_missing, means, y)])
    trial = VisitTrials(columns[None], seen[None], visits)
    is_gap = is_missing & (np.arange(visits)[:, None] < seen)
    return fill_gaps(trial, is_gap, rng) if is_gap.any() else trial


def to_tables(trial: VisitTrials, covariates: Sequence[str], first_ids: list[int]) -> list[Table]:
    """Return a batch of one trial as a table for each arm, whose subjects count from `first_ids`.

    A subject who is never seen has one row, with no outcome.
    """
    (columns,), (seen,), tables = trial.columns, trial.seen, []
    for arm, first_id in enumerate(first_ids):
        members = np.flatnonzero(columns[-trial.visits - 1] == arm)
        place, visit = np.nonzero(np.arange(trial.visits) < np.maximum(seen[members], 1)[:, None])
        subject = members[place]
        table = {"id": 1.0 * first_id + place, "visit": visit + 1.0}
        table |= {name: columns[j, subject] for j, name in enumerate(covariates, 1)}
        y = np.where(seen[subject], columns[visit - trial.visits, subject], np.nan)
        tables.append(table | {"y": y})
    return tables
