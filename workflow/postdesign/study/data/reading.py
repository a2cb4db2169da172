"""Reading a file or a DataFrame into a `Sheet`, with the user's `columns`, `values` and `where`."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from postdesign.arrays import Mask
from postdesign.errors import StudyError
from postdesign.study.data.cells import MISSING, comparable, folded, quoted, some_of
from postdesign.study.data.formats import limits, sheet_from_bytes
from postdesign.study.data.formats.frames import as_pandas, sheet_from_frame
from postdesign.study.data.recoding import Recoding
from postdesign.study.data.recognising import is_frame
from postdesign.study.data.sheet import Sheet, Wanted
from postdesign.study.source import suggest
from postdesign.study.text import read_bytes

# What gets into a cell by accident: HTML, a colour code, spacing and punctuation. A sign is not
# among them, since "ER+" and "ER-" are two things.
_STRAY = re.compile(r"<[^<>]*>|&#?\w+;|\x1b\[[\d;]*m|[\s.,;:*_`'\"\ufffd]")
_MOST_VALUES = 12  # of a column, listed in a message


@dataclass(frozen=True)
class GivenTable:
    """A user's table before it is read: a path or a DataFrame, with the instructions for it."""

    source: Any
    recoding: Recoding

    def read(self, expected: Collection[str], optional: Collection[str] = ()) -> Sheet:
        """Read the table, as `read_sheet` does."""
        return read_sheet(self.source, expected, self.recoding, optional)


def read_sheet(
    data: Any,
    expected: Collection[str],
    recoding: Recoding | None = None,
    optional: Collection[str] = (),
) -> Sheet:
    """Read a table from a path or a DataFrame, and refuse one that has no rows.

    `expected` names the columns that may be read. In a CSV file or a workbook, the header is the
    first row that has the most of these names. `optional` names further columns for which the
    recoding may give a heading, and which play no part in finding the header unless it does.
    """
    wanted = Wanted(expected, recoding or Recoding())
    if isinstance(data, str | os.PathLike):
        content = read_bytes(Path(data), "table", limits.MAX_BYTES)
        sheet = sheet_from_bytes(content, str(Path(data)), wanted)
        sheet = replace(sheet, checksum=lambda: sha256(content).hexdigest())
    elif is_frame(data):
        with limits.reading_as("a table", "data"):
            frame = as_pandas(data)
        sheet = sheet_from_frame(frame, "data", wanted)
        sheet = replace(sheet, checksum=lambda: _checksum_of_frame(frame))
    else:
        raise StudyError(f"data: must be a path or a DataFrame, not {type(data).__name__}.")
    if wanted.recoding.sheet and not sheet.worksheet:
        raise StudyError(f"{sheet.name}: is not a workbook, so it has no sheet to choose.")
    if not len(sheet):
        raise StudyError(f"{sheet.name}: has no rows below its header.")
    return recoded(sheet, wanted, optional)


def recoded(sheet: Sheet, wanted: Wanted, optional: Collection[str] = ()) -> Sheet:
    """Return a whole table as it is for the `wanted` columns, with their recoding applied."""
    _check_names(wanted.recoding, [*wanted.names, *optional])
    sheet = replace(sheet, wanted=wanted)
    for name, heading in wanted.recoding.columns.items():
        if not sheet.has(name):
            raise sheet.lacking([heading])
    return _with_values(_with_rows_kept(sheet), sheet)


def _checksum_of_frame(frame: Any) -> str:
    """Return the SHA-256 of a DataFrame's text as a CSV file, which is the same on any system."""
    return sha256(frame.to_csv(lineterminator="\n").encode(errors="replace")).hexdigest()


def _check_names(recoding: Recoding, known: list[str]) -> None:
    """Refuse a heading that is given for a column which this study does not read."""
    names = set(map(folded, known))
    for name, heading in recoding.columns.items():
        if folded(name) not in names:
            advice = suggest(name, dict.fromkeys(known))
            if folded(heading) in names:
                advice = f"Write it the other way round, with {quoted(heading)} first."
            raise StudyError(f"columns: {quoted(name)} is not a column that is read. {advice}")


def _place(sheet: Sheet, name: str, *, prefers_heading: bool) -> int:
    """Return the position of a column that is given by its heading, or by its name in `columns`.

    The two can differ, as when a table's own `arm` is not the column that is read as the arm.
    """
    headed = sheet.places_headed(name)
    if len(headed) == 1 and (prefers_heading or not sheet.has(name)):
        return headed[0]
    return sheet.place_of(name)


def _with_rows_kept(sheet: Sheet) -> Sheet:
    """Return the sheet without the rows that `where` leaves out.

    A value that no row has is refused, since a slip in one of several would lose rows in silence.
    So would a slip in a cell, such as a full stop after it, and that gets a warning.
    """
    recoding, is_kept = sheet.wanted.recoding, np.ones(len(sheet), bool)
    warnings = []
    for name, cells in recoding.where.items():
        column = sheet.cells[_place(sheet, name, prefers_heading=True)]
        matches = [_equal_to(column, cell) for cell in cells]
        for cell, is_match in zip(cells, matches, strict=True):
            if not is_match.any():
                raise StudyError(f"{sheet.name}: {_never_occurs(column, name, cell)}")
        is_kept &= np.any(matches, axis=0)
        warnings += _on_near_misses(column[~np.any(matches, axis=0)], name, cells)
    if not is_kept.any():
        raise StudyError(f"{sheet.name}: has no row where {recoding.rows_in_words()}.")
    if is_kept.all():
        return sheet
    excluded = sheet.cells.index[~is_kept].tolist()
    return replace(sheet, cells=sheet.cells[is_kept], excluded=excluded, warnings=warnings)


def _on_near_misses(left_out: Any, name: str, cells: list[str]) -> list[str]:
    """Warn of a cell that is left out, though it is a kept word but for stray marks or lines."""
    words = {_STRAY.sub("", folded(cell)) for cell in cells if re.search(r"[^\W\d]", cell)}
    near = [
        cell
        for cell in left_out.unique()
        if any(
            _STRAY.sub("", folded(part)) in words for part in [cell, *re.split("[\t\r\n]", cell)]
        )
    ]
    if not near:
        return []
    return [
        f"Rows whose {quoted(name)} is {some_of(near)} are left out, although that is nearly "
        f"{some_of(cells)}. Correct them, or list that value under `where` too."
    ]


def _equal_to(column: Any, cell: str) -> Mask:
    """Return which rows of a column have this cell, whatever its case, spacing and zeros."""
    which, distinct = pd.factorize(column)
    wanted = comparable(cell)
    return np.array([comparable(each) == wanted for each in distinct])[which]


def _never_occurs(column: Any, name: str, cell: str) -> str:
    """Say that a column lacks a cell, and list the cells that it has."""
    present = some_of(map(str.strip, column.unique()), _MOST_VALUES) or "all empty"
    return f"column {quoted(name)} has no {quoted(cell)}. Its values are: {present}."


def _with_values(sheet: Sheet, whole: Sheet) -> Sheet:
    """Return the sheet with each cell that `values` lists replaced by its meaning.

    A listed cell that is nowhere in the `whole` table, before `where`, gets a warning. It may be a
    slip, but it may also be a label that is yet to occur.
    """
    cells, warnings, done = sheet.cells.copy(deep=False), list(sheet.warnings), set()
    for name, meanings in sheet.wanted.recoding.values.items():
        if (place := _place(sheet, name, prefers_heading=False)) in done:
            raise StudyError(f"values: gives the column {quoted(name)} under two names. Keep one.")
        done.add(place)
        cells[place] = _recoded_column(sheet, place, meanings)
        warnings += [
            f"A value was to be recoded, but {_never_occurs(whole.cells[place], name, cell)}"
            for cell in meanings
            if not _equal_to(whole.cells[place], cell).any()
        ]
    return replace(sheet, cells=cells, warnings=warnings)


def _recoded_column(sheet: Sheet, place: int, meanings: Mapping[str, str]) -> Any:
    """Return one column with its listed cells replaced, all at once, so that two may swap.

    Half of a recoding is refused if it leaves every row alike. With 1 for a censored time and 2 for
    a death, recoding only 2 as 1 would make every time a death.
    """
    which, distinct = pd.factorize(sheet.cells[place])
    by_cell = {comparable(cell): meaning for cell, meaning in meanings.items()}
    new = [by_cell.get(comparable(cell), cell) for cell in distinct]
    given = [
        (cell, meaning)
        for cell, meaning in zip(distinct, new, strict=True)
        if folded(meaning) not in MISSING
    ]
    unlisted = [cell for cell, _ in given if comparable(cell) not in by_cell]
    if 0 < len(unlisted) < len(given) and len({comparable(meaning) for _, meaning in given}) == 1:
        raise StudyError(
            f"{sheet.name}: column {quoted(sheet.header[place])} would be {quoted(unlisted[0])} in "
            f"every row, as some rows have that already. Say what {quoted(unlisted[0])} means too."
        )
    return np.array(new, object)[which]
