"""How a table of trials holds its looks: `z_1` is the first one's `z`. The final has no number."""

import numpy as np

from postdesign.arrays import Floats, Mask, Table

FUTILITY = "futility_"  # before `z` or `logit`, for the probability within futility's own bounds


def numbered(table: Table, look: int) -> Table:
    """Looks are counted from 0 in code, and from 1 wherever people read them."""
    return {f"{name}_{look + 1}": values for name, values in table.items()}


def by_analysis(table: Table) -> list[Table]:
    """The columns of each, under their plain names."""
    interim: dict[int, Table] = {}
    final = {}
    for name, values in table.items():
        stem, _, number = name.rpartition("_")
        if number.isdecimal():
            interim.setdefault(int(number), {})[stem] = values
        else:
            final[name] = values
    return [*(interim[number] for number in sorted(interim)), final]


def has_failed(analysis: Table) -> Mask:
    own = "z" if "z" in analysis else "logit"
    return ~np.isfinite(analysis[own] + analysis.get(FUTILITY + own, 0))


def any_failed(table: Table) -> Mask:
    return np.logical_or.reduce([has_failed(analysis) for analysis in by_analysis(table)])


def at_stop(analyses: list[Table], name: str, ends: Floats) -> Floats:
    """Each trial's value at the analysis that ended it."""
    values = np.array([analysis[name][: len(ends)] for analysis in analyses], float)
    return values[ends, np.arange(len(ends))]


def without_totals(table: Table) -> Table:
    """Only a predictive rule reads the arms' totals, which are most of a table."""
    return {name: v for name, v in table.items() if not name.startswith(("control", "treatment"))}
