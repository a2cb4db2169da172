"""A table's columns as checked values. Every error names the row and the column."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from postdesign.arrays import Floats, Integers, Mask
from postdesign.errors import StudyError
from postdesign.study.data.cells import MISSING, NUMBER, Kind, folded, readings
from postdesign.study.source import suggest


@dataclass(frozen=True)
class Sheet:
    name: str
    header: list[str]
    cells: Any  # a DataFrame, with its columns by position and its rows as the user counts them
    expected: Collection[str]  # the names of the columns that may be read
    delimiter: str = ","
    long_rows: Collection[int] = ()  # with more commas than the others

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def expected_places(self) -> list[int]:
        """The positions of the columns that may be read."""
        wanted = set(map(folded, self.expected))
        return [j for j, name in enumerate(self.header) if folded(name) in wanted]

    def has(self, name: str) -> bool:
        return bool(self._places(name))

    def first_of(self, *names: str) -> str:
        """That the table has."""
        if found := next(filter(self.has, names), None):
            return found
        others = ", ".join(_shown(each) for each in self.header[:20] if each)
        raise StudyError(f"{self.name}: has no column '{names[0]}'. Its columns are: {others}.")

    def _places(self, name: str) -> list[int]:
        """Case tells two columns apart only if the study does so."""
        is_cased = len({each for each in self.expected if folded(each) == folded(name)}) > 1
        key = str.strip if is_cased else folded
        return [j for j, each in enumerate(self.header) if key(each) == key(name)]

    def text(self, name: str) -> Any:
        place, *more = self._places(self.first_of(name))
        if more:
            raise StudyError(
                f"{self.name}: columns {place + 1} and {more[0] + 1} are both called '{name}'. "
                "Rename or remove one."
            )
        return self.cells[place].to_numpy(object)

    def columns_besides(self, names: Collection[str]) -> dict[str, list[str]]:
        """Return the text of every other column, by its heading or else by its position."""
        left_out, found = set(map(folded, names)), {}
        for j, name in enumerate(self.header):
            if folded(name) not in left_out:
                heading = " ".join(name.split())
                is_usable = heading and heading not in found
                found[heading if is_usable else f"number {j + 1}"] = self.cells[j].tolist()
        return found

    def _distinct(self, name: str) -> tuple[Integers, list[str]]:
        which, cells = pd.factorize(self.text(name))
        return which, [cell.strip() for cell in cells]

    def refuse(self, is_wrong: Mask, name: str, problem: str) -> None:
        """`problem` follows the first wrong cell."""
        if not (rows := np.flatnonzero(is_wrong)).size:
            return
        cell, column = self.text(name)[rows[0]].strip(), self.header[self._places(name)[0]].strip()
        more = f" ({len(rows):,} rows are like this.)" if len(rows) > 1 else ""
        raise StudyError(
            f"{self.name}: row {self.cells.index[rows[0]]}, column {_shown(column)}: "
            f"{_shown(cell) if cell else 'an empty cell'} {problem}{more}"
        )

    def choices(self, name: str, allowed: Sequence[str], kind: str) -> Integers:
        """Each row's place among those allowed."""
        which, cells = self._distinct(name)
        loosely = [folded(each) for each in allowed]

        def place(cell: str) -> int:
            if cell in allowed:
                return allowed.index(cell)
            return loosely.index(folded(cell)) if loosely.count(folded(cell)) == 1 else -1

        places = np.array([place(cell) for cell in cells], int)
        for k in np.flatnonzero(places < 0):
            self.refuse(which == k, name, f"is not {kind}. {suggest('', allowed)}")
        return places[which]

    def is_numeric(self, name: str, kind: Kind) -> bool:
        return all(cell in MISSING or readings(cell, kind) for cell in self._folded(name)[1])

    def _folded(self, name: str) -> tuple[Integers, list[str]]:
        which, cells = self._distinct(name)
        return which, list(map(folded, cells))

    def numbers(self, name: str, kind: Kind) -> Floats:
        """NaN where a value is missing."""
        which, cells = self._folded(name)
        self._refuse_split(name, kind)
        values = np.full(len(cells), np.nan)
        found = [readings(cell, kind) for cell in cells]
        marks = _marks(found)
        for k, (cell, by_mark) in enumerate(zip(cells, found, strict=True)):
            if cell in MISSING:
                continue
            possible = set(by_mark.values())
            if len(possible) > 1:
                possible = self._settled(cell, by_mark, marks or self._marks, kind)
            if len(possible) > 1:
                either = " or ".join(f"{value:.12g}" for value in sorted(possible))
                mend = "Save the file with a point for decimals and no mark for thousands."
                self.refuse(which == k, name, f"may mean {either}. {mend}")
            if not possible or not kind.holds(value := possible.pop()):
                self.refuse(which == k, name, f"must be {kind.words}.")
            values[k] = value
        return values[which]

    def _refuse_split(self, name: str, kind: Kind) -> None:
        """A number whose comma has put its end into the next column, where nothing reads it."""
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
        """What is left of the two readings of a cell such as 1,234."""
        usual = "," if self.delimiter == ";" else "."
        if len(marks) == 1:
            return {by_mark[mark] for mark in marks}
        is_thousands = kind.is_whole and (self.delimiter == "," or not cell.endswith("000"))
        if not marks and (usual in cell or is_thousands):
            return {by_mark[usual] if usual in cell else max(by_mark.values(), key=abs)}
        return set(by_mark.values())

    @cached_property
    def _marks(self) -> set[str]:
        columns = (self._folded(name)[1] for name in self.expected if len(self._places(name)) == 1)
        return _marks([readings(cell, NUMBER) for cells in columns for cell in cells])


def _marks(found: list[dict[str, float]]) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    return {mark for by_mark in found if len(by_mark) == 1 for mark in by_mark}


def _shown(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}…")
