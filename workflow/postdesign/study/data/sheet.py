"""A user's table, whose columns are read as checked values.

An error about a value names its row and its column.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from postdesign.arrays import Floats, Integers, Mask
from postdesign.errors import StudyError
from postdesign.study.data.cells import (
    MISSING,
    NUMBER,
    Kind,
    folded,
    plain_numbers,
    quoted,
    readings,
    some_of,
)
from postdesign.study.data.recoding import Recoding
from postdesign.study.source import suggest

_OTHER_CODES = " To say what other codes stand for, use --value, or `values` in Python."
_MOST_LISTED = 60  # headings in an error; a CDISC data set has about 50


@dataclass(frozen=True)
class Wanted:
    """What is asked of a table: the `names` of the columns that may be read, and any `recoding`."""

    names: Collection[str]
    recoding: Recoding = field(default_factory=Recoding)

    @property
    def headings(self) -> list[str]:
        """The headings by which the table's header, or its worksheet, is recognised."""
        names = [*self.names, *self.recoding.columns, *self.recoding.where]
        return [self.recoding.heading_of(name) or name for name in names]


@dataclass(frozen=True)
class Sheet:
    """A table whose cells are still text, with methods that read and check one column at a time.

    Attributes
    ----------
    name
        What messages call the table: the file's path, or "data" for a DataFrame.
    header
        The heading of each column, as it was written.
    cells
        A DataFrame of text. Its columns are numbered from 0, and its index holds each row's number
        as the user counts it.
    wanted
        The columns that may be read. Every method takes a column's name, and finds it under any
        other heading that the user gave for it.
    delimiter
        The file's delimiter, which hints at its decimal mark. A workbook has none.
    long_rows
        The rows that have more commas than the others, where a decimal comma may have split a
        number.
    worksheet
        The title of the worksheet that was read, if the workbook has several or it was named.
    excluded
        The numbers of the rows that `where` left out, which are not among the `cells`.
    warnings
        Sentences about instructions of the user that seem to have missed some cells.
    checksum
        A function that returns the SHA-256 of what was read, which only an audit needs.
    """

    name: str
    header: list[str]
    cells: Any
    wanted: Wanted
    delimiter: str = ","
    long_rows: Collection[int] = ()
    worksheet: str | None = None
    excluded: Sequence[Any] = ()
    warnings: Sequence[str] = ()
    checksum: Callable[[], str] = str

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def expected_places(self) -> list[int]:
        """The positions of the columns that may be read."""
        wanted = set(map(folded, self.wanted.headings))
        return [j for j, name in enumerate(self.header) if folded(name) in wanted]

    def has(self, name: str) -> bool:
        """Tell whether the table has a column of this name."""
        return bool(self._places(name))

    def first_of(self, *names: str) -> str:
        """Return the first of these names that the table has, or raise an error if it has none.

        A name for which the user gave a heading comes before the others.
        """
        given = [name for name in names if self.wanted.recoding.heading_of(name)]
        if present := next(filter(self.has, [*given, *names]), None):
            return present
        raise self.lacking([names[0]])

    def lacking(self, names: Sequence[str], advice: str = "") -> StudyError:
        """Return the error for columns that the table lacks, which lists those that it has."""
        missing = " or ".join(filter(None, [some_of(names[:-1], _MOST_LISTED), quoted(names[-1])]))
        present = some_of(self.header, _MOST_LISTED)
        message = f"{self.name}: has no column {missing}. Its columns are: {present}. {advice}"
        return StudyError(message.rstrip())

    def place_of(self, name: str) -> int:
        """Return a column's position, and refuse a missing or repeated column."""
        place, *more = self._places(self.first_of(name))
        if more:
            raise StudyError(
                f"{self.name}: columns {place + 1} and {more[0] + 1} are both called "
                f"'{self.wanted.recoding.heading_of(name) or name}'. Rename or remove one."
            )
        return place

    def heading_of(self, name: str) -> str:
        """Return the heading that a column has in the table."""
        return self.header[self.place_of(name)].strip()

    def places_headed(self, heading: str) -> list[int]:
        """Return the positions of the columns with this very heading, or else in any case."""
        exact = [j for j, each in enumerate(self.header) if each.strip() == heading]
        return exact or [j for j, each in enumerate(self.header) if folded(each) == folded(heading)]

    def _places(self, name: str) -> list[int]:
        """Return the positions of the columns with this name.

        Letter case is ignored, unless the study expects two names that differ only in case. A
        column that the user gave for one name is not found under another.
        """
        recoding = self.wanted.recoding
        if (given := recoding.heading_of(name)) is not None:
            return self.places_headed(given)
        taken = {j for heading in recoding.columns.values() for j in self.places_headed(heading)}
        is_cased = len({other for other in self.wanted.names if folded(other) == folded(name)}) > 1
        key = str.strip if is_cased else folded
        return [
            j
            for j, heading in enumerate(self.header)
            if key(heading) == key(name) and j not in taken
        ]

    def text(self, name: str) -> Any:
        """Return a column's cells as an array of text, and refuse a missing or repeated column."""
        return self.cells[self.place_of(name)].to_numpy(object)

    def columns_besides(self, names: Collection[str]) -> dict[str, list[str]]:
        """Return the text of every column that is not among `names`, by its heading.

        A column whose heading is blank or repeated is called by its position, such as "number 3".
        """
        left_out, columns = {j for name in names for j in self._places(name)}, {}
        for j, name in enumerate(self.header):
            if j not in left_out:
                heading = " ".join(name.split())
                is_usable = heading and heading not in columns
                columns[heading if is_usable else f"number {j + 1}"] = self.cells[j].tolist()
        return columns

    def _distinct(self, name: str) -> tuple[Integers, list[str]]:
        """Return each row's index into a column's distinct cells, and those cells stripped."""
        which, cells = pd.factorize(self.text(name))
        return which, [cell.strip() for cell in cells]

    def refuse(self, is_wrong: Mask, name: str, problem: str) -> None:
        """Raise an error about the first row that `is_wrong` marks, if it marks any.

        The message gives the row, the column and the cell, and then `problem`, which is worded to
        follow the cell: "must be a number."
        """
        if not (rows := np.flatnonzero(is_wrong)).size:
            return
        cell, column = self.text(name)[rows[0]].strip(), self.heading_of(name)
        more = f" ({len(rows):,} rows are like this.)" if len(rows) > 1 else ""
        raise StudyError(
            f"{self.name}: row {self.cells.index[rows[0]]}, column {quoted(column)}: "
            f"{quoted(cell) if cell else 'an empty cell'} {problem}{more}"
        )

    def choices(self, name: str, allowed: Sequence[str], kind: str) -> Integers:
        """Return the index in `allowed` of each row's cell, and refuse any other cell.

        Case and spacing are ignored where that leaves only one match. `kind` says what the cells
        name, such as "an arm", for the error.
        """
        which, cells = self._distinct(name)
        folded_options = [folded(option) for option in allowed]

        def place(cell: str) -> int:
            if cell in allowed:
                return allowed.index(cell)
            return (
                folded_options.index(folded(cell))
                if folded_options.count(folded(cell)) == 1
                else -1
            )

        places = np.array([place(cell) for cell in cells], int)
        for k in np.flatnonzero(places < 0):
            self.refuse(which == k, name, f"is not {kind}. {suggest('', allowed)}")
        return places[which]

    def is_numeric(self, name: str, kind: Kind) -> bool:
        """Tell whether every cell of a column is missing or reads as a number, in range or not."""
        return all(cell in MISSING or readings(cell, kind) for cell in self._folded(name)[1])

    def _folded(self, name: str) -> tuple[Integers, list[str]]:
        """Return each row's index into a column's distinct cells, and those cells folded."""
        which, cells = self._distinct(name)
        return which, list(map(folded, cells))

    def numbers(self, name: str, kind: Kind) -> Floats:
        """Return a column as numbers, with NaN where a value is missing.

        A cell is refused if it is not a number of this kind, or if it can be read in two ways and
        nothing in the table decides between them.
        """
        which, cells = self._distinct(name)
        self._refuse_split(name, kind)
        plain = plain_numbers(cells)
        if plain is not None and all(math.isnan(value) or kind.holds(value) for value in plain):
            return np.array(plain, float)[which]
        cells = list(map(folded, cells))
        values = np.full(len(cells), np.nan)
        cell_readings = [readings(cell, kind) for cell in cells]
        marks = _proven_marks(cell_readings)
        for k, (cell, by_mark) in enumerate(zip(cells, cell_readings, strict=True)):
            if cell in MISSING:
                continue
            possible = set(by_mark.values())
            if len(possible) > 1:
                possible = self._settled(cell, by_mark, marks or self._marks_in_table, kind)
            if len(possible) > 1:
                either = " or ".join(f"{value:.12g}" for value in sorted(possible))
                mend = "Save the file with a point for decimals and no mark for thousands."
                self.refuse(which == k, name, f"may mean {either}. {mend}")
            if not possible or not kind.holds(value := possible.pop()):
                how = _OTHER_CODES if kind.takes_yes else ""
                self.refuse(which == k, name, f"must be {kind.words}.{how}")
            values[k] = value
        return values[which]

    def _refuse_split(self, name: str, kind: Kind) -> None:
        """Refuse a number that an unquoted comma seems to have split over two columns.

        In a file delimited by commas, `1,5` would be read as 1, and the 5 would go unnoticed in the
        next column. Only the rows with more commas than the others are examined.
        """
        place = self._places(name)[0]
        if not len(self.long_rows) or place + 1 not in self.cells:
            return

        def is_split(start: str, end: str) -> bool:
            whole = readings(f"{start},{end}", kind).values() if end.isdigit() else []
            return any(kind.holds(x) and x not in readings(start, kind).values() for x in whole)

        pairs = self.cells.loc[self.cells.index.isin(self.long_rows), [place, place + 1]]
        rows = [row for row, *cells in pairs.itertuples() if is_split(*map(str.strip, cells))]
        problem = "may go on in the next cell, as its row has more commas than others."
        self.refuse(self.cells.index.isin(rows), name, f"{problem} Write decimals with a point.")

    def _settled(
        self, cell: str, by_mark: dict[str, float], marks: set[str], kind: Kind
    ) -> set[float]:
        """Return the values that remain possible for a cell with two readings, such as 1,234.

        `marks` are the decimal marks that other cells prove to be in use. One such mark decides,
        and two leave both readings. With none, a comma is decimal in a file delimited by
        semicolons, and a point in any other. The other mark separates thousands in a column of
        whole numbers, except that a cell ending in 000 stays ambiguous unless the delimiter is a
        comma.
        """
        usual = "," if self.delimiter == ";" else "."
        if len(marks) == 1:
            return {by_mark[mark] for mark in marks}
        if not (marks or self.delimiter) and kind.is_whole and cell.endswith("000"):
            return set(by_mark.values())  # text in a workbook, typed in any language
        is_thousands = kind.is_whole and (self.delimiter == "," or not cell.endswith("000"))
        if not marks and (usual in cell or is_thousands):
            return {by_mark[usual] if usual in cell else max(by_mark.values(), key=abs)}
        return set(by_mark.values())

    @cached_property
    def _marks_in_table(self) -> set[str]:
        """The decimal marks that are proved to be in use in any of the expected columns."""
        columns = (
            self._folded(name)[1] for name in self.wanted.names if len(self._places(name)) == 1
        )
        return _proven_marks([readings(cell, NUMBER) for cells in columns for cell in cells])


def _proven_marks(cell_readings: list[dict[str, float]]) -> set[str]:
    """Return the decimal marks that are surely in use, since some cell can be read by no other."""
    return {mark for by_mark in cell_readings if len(by_mark) == 1 for mark in by_mark}
