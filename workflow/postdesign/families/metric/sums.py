"""The sums of squares and products of an arm's units, which are all that the analysis needs.

A metric's columns come in a fixed order: a constant 1, the outcome `y`, and then any denominator
`per` and any covariate `before`. The sums are an array of shape (columns, columns, trials). So its
corner is the number of units, and the rest of its first row has each column's total.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from postdesign.arrays import Floats, Table, concatenate
from postdesign.study.data.units.past_units import BEFORE, OUTCOME, PER

ONE, Y = 0, 1  # the places of the constant and of the outcome


@dataclass(frozen=True)
class MetricColumns:
    """The `names` of a metric's columns in their order, which begins after the constant."""

    names: tuple[str, ...]

    @classmethod
    def among(cls, names: Collection[str]) -> "MetricColumns":
        """Return these columns in their fixed order."""
        return cls(tuple(name for name in (OUTCOME, PER, BEFORE) if name in names))

    @property
    def per(self) -> int:
        """The place of the denominator. A plain mean is a ratio to the constant."""
        return 1 + self.names.index(PER) if PER in self.names else ONE

    @property
    def before(self) -> int | None:
        """The place of the covariate, if there is one."""
        return 1 + self.names.index(BEFORE) if BEFORE in self.names else None

    def products(self, units: Table) -> Floats:
        """Return the products of every two columns, with shape (columns, columns, units)."""
        values = np.array([np.ones_like(units[OUTCOME]), *(units[name] for name in self.names)])
        return values[:, None] * values


@dataclass(frozen=True)
class DrawnArm:
    """One arm in each trial of a batch.

    Attributes
    ----------
    sums
        The sums of the products of its units' columns.
    units
        A function from a trial's index to a table of that trial's units. It is None if only the
        sums are known.
    """

    sums: Floats
    units: Callable[[int], Table] | None = None

    def __add__(self, later: "DrawnArm") -> "DrawnArm":
        """Return the arm after the units of `later` have joined it."""
        first, second = self.units, later.units
        both = (lambda i: concatenate([first(i), second(i)])) if first and second else None
        return DrawnArm(self.sums + later.sums, both)


Comparison = tuple[DrawnArm, DrawnArm]  # a batch: the control, and then a treated arm


def covariances(sums: Floats) -> Floats:
    """Return the sample covariances of the columns, in the shape of their sums."""
    n = sums[ONE, ONE]
    return (sums - sums[ONE][:, None] * (sums[ONE] / n)) / (n - 1)


def transformed(sums: Floats, columns: MetricColumns, factor: Floats, shift: Floats) -> Floats:
    """Return the sums after each outcome y has become factor × y + shift × its denominator."""
    sums = sums.copy()
    sums[Y] = factor * sums[Y] + shift * sums[columns.per]
    sums[:, Y] = factor * sums[:, Y] + shift * sums[:, columns.per]
    return sums
