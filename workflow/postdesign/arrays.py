"""The array types that the package passes around, and small helpers for arrays and tables.

A table is a dict of NumPy columns of equal length. `Floats`, `Integers` and `Mask` (booleans) tell
the reader what an array holds, but are all the same type to a type checker.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Integers = NDArray[Any]
Mask = NDArray[Any]
Table = dict[str, NDArray[Any]]  # columns of equal length
Row = dict[str, Any]


def length(table: Table) -> int:
    """Return the number of rows in a table, which must have at least one column."""
    return len(next(iter(table.values())))


def rows_of(table: Table) -> list[Row]:
    """Return a table as a list of rows, each a dict of plain Python values."""
    columns = (values.tolist() for values in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def rows_to_table(rows: Iterable[Row]) -> Table:
    """Return one or more rows as a table, with the columns that the first row has."""
    listed = list(rows)
    return {name: np.array([row[name] for row in listed]) for name in listed[0]}


def concatenate(tables: Sequence[Table]) -> Table:
    """Stack the rows of one or more tables, keeping the columns that the first table has."""
    if len(tables) == 1:
        return dict(tables[0])
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def split_by(table: Table, column: str) -> dict[Any, Table]:
    """Split a table by the values of one column, in the order in which they first appear."""
    return {
        value: {name: values[table[column] == value] for name, values in table.items()}
        for value in dict.fromkeys(table[column].tolist())
    }


def distinct_rows(rows: NDArray[Any]) -> tuple[Integers, Integers]:
    """Find the distinct rows of a two-dimensional array, faster than `np.unique` along an axis.

    The result is a pair of index arrays. The first picks one example of each distinct row, and the
    second says which example each row equals, so that `rows[first][second]` equals `rows`.
    """
    if rows.dtype.kind == "i" and len(rows):
        columns = [column - column.min() for column in rows.T[::-1]]
        shape = [int(column.max()) + 1 for column in columns]
        if math.prod(shape) <= len(
            rows
        ):  # then a table of all possible rows is quicker than a sort
            return _distinct_cells(np.ravel_multi_index(columns, shape), math.prod(shape))
    order = np.lexsort(rows.T)
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    kinds = np.empty(len(rows), int)
    kinds[order] = np.cumsum(is_new) - 1
    return order[is_new], kinds


def _distinct_cells(cells: Integers, count: int) -> tuple[Integers, Integers]:
    """Return what `distinct_rows` does, for whole numbers from 0 up to `count`."""
    firsts = np.full(count, len(cells))
    np.minimum.at(firsts, cells, np.arange(len(cells)))
    is_present = firsts < len(cells)
    return firsts[is_present], (np.cumsum(is_present) - 1)[cells]


def six_digits(value: float | np.floating) -> float:
    """Round a number to six significant digits."""
    return float(f"{value:.6g}")


def matrix_root(matrix: Floats) -> Floats:
    """Return the symmetric square root of a positive semidefinite matrix.

    Unlike a Cholesky factor, it can be computed for a singular matrix too. It is also unique, so it
    does not depend on which eigenvectors a platform's linear algebra happens to choose.
    """
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values.clip(0)) @ vectors.T


def varies(theta: Floats) -> bool:
    """Tell whether the values differ from each other by more than rounding error."""
    return bool(np.ptp(theta) > 1e-12 * max(1.0, abs(theta[0])))
