"""Between a batch of cluster trials and tables, as a real trial has them and a replay writes them.

A table has the columns `cluster` and, in a stepped wedge, `period`. Both are numbers here.
"""

from collections.abc import Callable, Sequence

import numpy as np

from postdesign.arrays import Floats, Table, concatenate, length
from postdesign.families.clusters.trials import ClusterTrials

# Gives the `y`, `size` and `squares` of each row of a table, as `ClusterTrials` defines them.
AsMembers = Callable[[Table], tuple[Floats, Floats, Floats]]
# Gives the outcomes of a member's subjects as a table, from that member's three values.
AsSubjects = Callable[[float, float, float], Table]


def from_tables(
    arms: Sequence[Table], covariates: Sequence[str], as_members: AsMembers, *, has_spread: bool
) -> ClusterTrials:
    """Return a batch of one trial from the tables of the control's rows and of the treated ones.

    With no covariates, each cell's rows are added up. `has_spread` says whether the spread of
    their means must then be kept, as it must for a normal outcome.
    """
    table = concatenate(arms)
    y, size, squares = as_members(table)
    labels, cluster = np.unique(table["cluster"], return_inverse=True)
    periods, period = np.unique(table.get("period", np.zeros(len(y))), return_inverse=True)
    treated = np.zeros((len(labels), len(periods)))
    treated[cluster, period] = np.repeat([0, 1], list(map(length, arms)))
    cell, member = cluster * len(periods) + period, np.zeros(len(y), int)
    if covariates:
        order = np.argsort(cell, kind="stable")
        member[order] = np.arange(len(y)) - np.searchsorted(cell[order], cell[order])
    elif has_spread:
        cell_means = np.bincount(cell, y)[cell] / np.bincount(cell, size)[cell]
        squares = squares + size * (y / size - cell_means) ** 2

    def by_member(values: Floats) -> Floats:
        totals = np.zeros((1, *treated.shape, member.max() + 1, *values.shape[1:]))
        np.add.at(totals[0], (cluster, period, member), values)
        return totals

    x = np.reshape([table[name] for name in covariates], (-1, len(y))).T
    y, size, squares, x = map(by_member, (y, size, squares, x))
    return ClusterTrials(y, size, squares, x, treated, labels.astype(int))


def to_tables(
    trial: ClusterTrials, covariates: Sequence[str], as_subjects: AsSubjects
) -> list[Table]:
    """Return a batch of one trial as a table of the control's subjects, and one of the treated."""
    parts = []
    for cluster, period, member in np.argwhere(trial.size[0] > 0):
        place = 0, cluster, period, member
        outcomes = as_subjects(trial.y[place], trial.size[place], trial.squares[place])
        given = {"is treated": trial.treated[cluster, period], "cluster": trial.labels[cluster]}
        given |= {"period": period + 1} if trial.treated.shape[1] > 1 else {}
        given |= dict(zip(covariates, trial.x[place], strict=True))
        parts.append({k: np.full(length(outcomes), v, float) for k, v in given.items()} | outcomes)
    table = concatenate(parts)
    treated = table.pop("is treated")
    return [{name: values[treated == arm] for name, values in table.items()} for arm in (0, 1)]
