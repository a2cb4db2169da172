"""Reading a CSV file into a `Sheet`, whatever its encoding, delimiter and rows of titles."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np
import pandas as pd

from postdesign.errors import StudyError
from postdesign.study.data.formats import limits
from postdesign.study.data.formats.csv_records import (
    CsvRecord,
    HeaderPlace,
    find_header,
    long_cells_allowed,
    parse_records,
)
from postdesign.study.data.formats.stray_quotes import refuse_swallowed_cells, refuse_swallowed_rows
from postdesign.study.data.sheet import Sheet, Wanted
from postdesign.study.text import decode_text

# The most distinct cells that later ones may share. Identifiers would make the index of them huge.
_MOST_SHARED = 200_000


def read_csv(content: bytes, name: str, wanted: Wanted) -> Sheet:
    """Read the rows below the header, which is the first row with the most wanted headings."""
    text = decode_text(content, name).replace("\0", "\ufffd")
    if not text.strip():
        raise StudyError(f"{name}: is empty.")
    lines = text.split("\n")
    del text  # which may take 100 MB
    with long_cells_allowed(limits.MAX_BYTES):
        place = find_header(lines, wanted.headings)
        return _sheet_below(name, lines, place, wanted)


def _sheet_below(name: str, lines: list[str], place: HeaderPlace, wanted: Wanted) -> Sheet:
    """Gather the header and the rows that follow it, and refuse what would be misread.

    A short row is filled with empty cells. A row that spans several lines, or that is short and has
    a quote, is checked for stray quotation marks. In a file delimited by commas, rows with more
    cells than usual are noted, since a decimal comma may have split a number in them.
    """
    records = _filled_records(name, lines, place)
    _, header = next(records)
    width = 1 + max((j for j, cell in enumerate(header.cells) if cell.strip()), default=0)
    rows, lengths, irregular = [], [], {place.row: header}
    cells: list[str] = []
    distinct: dict[str, str] = {}  # equal cells share one string, which saves most of the memory
    for row, record in records:
        row_cells = record.cells[:width]
        if any(map(str.strip, record.cells[width:])):
            raise StudyError(
                f"{name}: row {row} has more cells than the header has names. If a cell holds "
                f"{place.delimiter!r}, put it in quotes."
            )
        shared = distinct.setdefault if len(distinct) < _MOST_SHARED else distinct.get
        cells.extend(map(shared, row_cells, row_cells))
        cells.extend(repeat("", width - len(row_cells)))
        limits.check_cells(len(cells), name)
        rows.append(row)
        lengths.append(len(record.cells))
        if len(record.lines) > 1 or (len(row_cells) < width and '"' in record.lines[0]):
            irregular[row] = record

    body = pd.DataFrame(np.array(cells, object).reshape(-1, width), rows, dtype=object, copy=False)
    sheet = Sheet(name, header.cells[:width], body, wanted, place.delimiter)
    usual_length = int(np.bincount(np.array(lengths, int), minlength=1).argmax())
    if len(header.cells) in lengths:  # decimal commas may have lengthened most rows
        usual_length = min(usual_length, len(header.cells))
    refuse_swallowed_rows(sheet, irregular, header_row=place.row)
    refuse_swallowed_cells(sheet, irregular, usual_length)
    if place.delimiter != ",":
        return sheet
    return replace(sheet, long_rows=body.index[np.greater(lengths, usual_length)])


def _filled_records(
    name: str, lines: list[str], place: HeaderPlace
) -> Iterator[tuple[int, CsvRecord]]:
    """Yield the header and each later record that is not empty, with the number of its row."""
    for row, record in enumerate(parse_records(lines[place.line :], place.delimiter), place.row):
        if record.has_open_quote:
            raise StudyError(f"{name}: row {row}: a quote is left open. Close or remove it.")
        if row == place.row or any(map(str.strip, record.cells)):
            yield row, record
