"""The array types that the package passes around."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Integers = NDArray[Any]
Mask = NDArray[Any]
Table = dict[str, NDArray[Any]]  # columns of equal length
Row = dict[str, Any]


def rows_of(table: Table) -> list[Row]:
    columns = (values.tolist() for values in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def rows_to_table(rows: Iterable[Row]) -> Table:
    listed = list(rows)
    return {name: np.array([row[name] for row in listed]) for name in listed[0]}


def concatenate(tables: Sequence[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
