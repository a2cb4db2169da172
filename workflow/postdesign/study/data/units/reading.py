"""Reading each file of past units that a study names, into the fields of `PastUnits`.

Endpoints that read the same rows of one file are reduced together. They then have the same
representative rows, and so can be resampled together.
"""

import json
import os
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from postdesign.arrays import Floats, distinct_rows
from postdesign.errors import StudyError
from postdesign.study.data.cells import NUMBER, Kind, quoted
from postdesign.study.data.formats.limits import MAX_BYTES
from postdesign.study.data.reading import read_sheet, recoded
from postdesign.study.data.recoding import RECODING_KEYS, Recoding, read_recoding
from postdesign.study.data.recognising import is_frame
from postdesign.study.data.repeated_subjects import ID, heading_with_repeats
from postdesign.study.data.sheet import Sheet, Wanted
from postdesign.study.data.units.past_units import BEFORE, OUTCOME, PER, metric_models
from postdesign.study.data.units.representatives import quantile, representatives
from postdesign.study.source import Key, Source, suggest
from postdesign.study.text import read_bytes
from postdesign.study.values import parse_number

# With fewer rows, even a normal outcome's variance, and so n, may be off by over a quarter.
FEWEST_ROWS = 100
_FEWEST_OTHER_VALUES = 10  # the rows whose outcome must differ from the commonest
_KINDS = {PER: Kind("a number, 0 or more", 0), BEFORE: NUMBER, OUTCOME: NUMBER}  # the outcome last
_TOTAL_ROUNDING = 1e-3  # the share by which a row of totals may differ from the rounded rows' sum
_WEIGHT_DIGITS = 12  # significant digits; further ones differ between processors

# The last reduction, by what it was made from. A sweep reads the same file for each of its designs.
_last_read: dict[Hashable, list[dict[str, Any]]] = {}


@dataclass(frozen=True)
class _Request:
    """What one metric asks of a table, with the `key` and the contents of its section `model`."""

    key: Key
    model: dict[str, Any]
    table: Any
    recoding: Recoding
    cap: float | None


def read_past_units(data: Any, source: Source, folder: Path) -> None:
    """Replace, in place, each `model.data` of a study's unvalidated data by its past units."""
    by_table = defaultdict(list)
    for key, name, model in metric_models(data):
        stated = model["data"] if isinstance(model["data"], dict) else {"file": model["data"]}
        with _blaming(source, key):
            if stated.keys() == {"kept"}:
                model["data"] = _read_kept(folder / str(stated["kept"]), name)
            elif "weights" not in stated:  # or it has been read already
                request = _request(key, model, stated, folder)
                table = request.table if isinstance(request.table, Path) else id(request.table)
                by_table[table, request.recoding.sheet].append(request)
    for requests in by_table.values():
        for request, units in zip(requests, _read_once(requests, source), strict=True):
            request.model["data"] = units


@contextmanager
def _blaming(source: Source, key: Key) -> Iterator[None]:
    """Report any StudyError in this block as a fault of `data`, in the section `model` at `key`."""
    try:
        yield
    except StudyError as error:
        raise source.error((*key, "data"), str(error)) from None


def _read_kept(path: Path, endpoint: str) -> Any:
    """Return the units that a folder of results kept for an endpoint, or for the only metric."""
    try:
        return dict(json.loads(read_bytes(path, "file of kept units", MAX_BYTES))[endpoint])
    except (ValueError, KeyError, TypeError):
        whose = f" for the endpoint {quoted(endpoint)}" if endpoint else ""
        raise StudyError(f"{path} has no kept units{whose}. Name the original file.") from None


def _request(key: Key, model: dict[str, Any], stated: dict[str, Any], folder: Path) -> _Request:
    """Check the keys of one `model.data`, and return what they ask for."""
    known = ["file", *RECODING_KEYS]
    for name in sorted(stated.keys() - known):
        raise StudyError(f"{quoted(name)} is not a known key. {suggest(name, known)}")
    table = stated.get("file")
    if isinstance(table, str | os.PathLike):
        table = Path(os.path.normpath(folder / table))
    elif not is_frame(table):
        raise StudyError("needs a file, as in {file: last_month.csv, columns: {y: revenue}}.")
    try:
        cap = parse_number(model.get("cap"))
    except ValueError:  # there is none, or the family will say what is wrong with it
        cap = 0
    recoding = read_recoding(stated, is_in_study=True)
    return _Request(key, model, table, recoding, cap if 0 < cap < 1 else None)


def _read_once(requests: Sequence[_Request], source: Source) -> list[dict[str, Any]]:
    """Return the units of each metric of one table, which a sweep may have read already."""
    if not isinstance(path := requests[0].table, Path):
        return _read(requests, source)
    with _blaming(source, requests[0].key):
        checksum = sha256(read_bytes(path, "table", MAX_BYTES)).hexdigest()
    made_from = (
        path.name,
        checksum,
        repr([(each.key, each.recoding, each.cap) for each in requests]),
    )
    if made_from not in _last_read:
        _last_read.clear()
        _last_read[made_from] = _read(requests, source)
    return _last_read[made_from]


def _read(requests: Sequence[_Request], source: Source) -> list[dict[str, Any]]:
    """Read one table, and return the units of each metric that comes from it."""
    first = requests[0]
    headings = [h for each in requests for h in Wanted([OUTCOME], each.recoding).headings]
    with _blaming(source, first.key):
        whole = read_sheet(first.table, headings, Recoding(sheet=first.recoding.sheet))
    checksum, units, by_rows = whole.checksum(), [], defaultdict(list)
    for request in requests:
        with _blaming(source, request.key):
            sheet = recoded(whole, Wanted(list(_KINDS), request.recoding), optional=[ID])
            columns = _columns(sheet)
        units.append(_about(sheet, request, columns) | {"checksum": checksum})
        by_rows[tuple(sheet.excluded)].append((units[-1], columns, sheet, request.key))
    for together in by_rows.values():
        of_metrics, all_columns, sheets, keys = zip(*together, strict=True)
        for each in of_metrics:
            each |= {"metrics": len(together), "first_key": ".".join(keys[0])}
        of_metrics[0]["warnings"] += _on_repeated_units(sheets[0])
        _add_representatives(of_metrics, all_columns)
    return units


def _columns(sheet: Sheet) -> dict[str, Floats]:
    """Return a metric's columns with its outcome last, and refuse too little to plan from."""
    if not sheet.has(OUTCOME):
        advice = "Say which is the outcome, as in `columns: {y: revenue}`."
        raise sheet.lacking([OUTCOME], advice)
    columns = {name: sheet.numbers(name, kind) for name, kind in _KINDS.items() if sheet.has(name)}
    for name, values in columns.items():
        # Leaving such rows out could drop everyone who bought nothing.
        as_zero = f'If it means 0, add `values: {{{name}: {{"": 0}}}}`.'
        sheet.refuse(np.isnan(values), name, f"is no value. {as_zero} Or else remove the row.")
    if len(sheet) < FEWEST_ROWS:
        raise StudyError(
            f"{sheet.name}: has too few rows to plan from: {len(sheet)}, where at least "
            f"{FEWEST_ROWS} are needed. Give a row for each unit, or give model.outcome."
        )
    _refuse_total(sheet, columns[OUTCOME])
    others = len(sheet) - np.unique(columns[OUTCOME], return_counts=True)[1].max()
    if others < _FEWEST_OTHER_VALUES and PER not in columns:
        raise StudyError(
            f"{sheet.name}: has too few rows to plan from: {quoted(sheet.heading_of(OUTCOME))} is "
            f"the same in all but {others}, and must differ in at least {_FEWEST_OTHER_VALUES}."
        )
    if PER in columns and not columns[PER].any():
        raise StudyError(
            f"{sheet.name}: the denominator {quoted(sheet.heading_of(PER))} is 0 in every row, so "
            "the ratio has no value."
        )
    return columns


def _refuse_total(sheet: Sheet, outcomes: Floats) -> None:
    """Refuse a first or last row that is the total of the others, as a dashboard's export has."""
    is_total = np.abs(outcomes.sum() - 2 * outcomes) < _TOTAL_ROUNDING * np.abs(outcomes)
    is_total[1:-1] = False
    sheet.refuse(is_total, OUTCOME, "is the total of the other rows, and no unit. Remove the row.")


def _about(sheet: Sheet, request: _Request, columns: dict[str, Floats]) -> dict[str, Any]:
    """Return the fields of `PastUnits` that describe one metric's part of the table."""
    name = request.table.name if isinstance(request.table, Path) else "a DataFrame"
    worksheet = f", sheet {quoted(sheet.worksheet)}" if sheet.worksheet else ""
    where = f", where {request.recoding.rows_in_words()}" if request.recoding.where else ""
    cap = request.cap and [
        request.cap,
        quantile(columns[OUTCOME], np.ones(len(sheet)), request.cap),
    ]
    return {
        "source": name + worksheet + where,
        "rows": len(sheet),
        "headings": {column: sheet.heading_of(column) for column in columns},
        "cap": cap,
        "warnings": list(sheet.warnings),
    }


def _on_repeated_units(sheet: Sheet) -> list[str]:
    """Warn if a column of identifiers shows that the rows are sessions or orders, and not units."""
    if not (heading := heading_with_repeats(sheet)):
        return []
    return [
        f"By the column {quoted(heading)}, some units have several rows in the file of past units. "
        "Each row counts as a unit of its own, so n may be far off. Add up each unit's rows."
    ]


def _add_representatives(
    of_metrics: Sequence[dict[str, Any]], all_columns: Sequence[dict[str, Floats]]
) -> None:
    """Give the fields of each metric the same representative rows, in place.

    The rows are sorted by their values, so nothing remains of their order in the file.
    """
    stacked = np.array([values for columns in all_columns for values in columns.values()])
    rows, kinds = distinct_rows(stacked.T)
    del stacked
    capped = []
    for units, columns in zip(of_metrics, all_columns, strict=True):
        capped.append(metric := np.array([values[rows] for values in columns.values()]))
        metric[-1] = metric[-1].clip(max=units["cap"][1] if units["cap"] else np.inf)
    picked, weights = representatives(capped, np.bincount(kinds) / len(kinds))
    rounded = [float(f"{weight:.{_WEIGHT_DIGITS}g}") for weight in weights]
    for units, columns in zip(of_metrics, all_columns, strict=True):
        values = {name: column[rows[picked]].tolist() for name, column in columns.items()}
        units |= {"weights": rounded, "values": values}
