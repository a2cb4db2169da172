"""Outcomes that lie far from the others, in a trial whose rows are not independent.

The tests of a model's residuals take each row for a subject of its own, so they do not suit
clusters or early visits. But a slip, such as a code for a missing value, shows without a model.
"""

import numpy as np

from postdesign.arrays import Floats, Integers

_FAR = 5.0  # in standard deviations of the other outcomes
_FEWEST = 6  # outcomes, among which one can be told to be far


def strays(values: Floats, groups: Integers) -> list[int]:
    """Return the indices of each group's highest and lowest value, if far from the rest."""
    found = []
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        for place in {values[rows].argmin(), values[rows].argmax()} if len(rows) >= _FEWEST else ():
            others = np.delete(values[rows], place)
            if abs(values[rows[place]] - others.mean()) > _FAR * others.std(ddof=1) > 0:
                found.append(int(rows[place]))
    return sorted(found)
