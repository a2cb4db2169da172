"""The table of a sweep, which designs a study at every combination of values of some keys.

A row holds those values, then the figures of the design, and then its warnings or its error.
"""

import csv
import io
import json
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from postdesign.arrays import Row
from postdesign.numerals import number, rounded, threshold
from postdesign.records import FDR, TYPE1, AnySummary, Summary
from postdesign.report.document import Code, LabelledRow, LabelledRows, Table
from postdesign.report.renderers.text import as_text
from postdesign.report.sentences.phrases import rate
from postdesign.verdicts import is_confirmed, verdicts

_FIGURES = ["n", "gamma", "total", "power", "type1", "n_lower", "n_upper"]
_FIGURES += ["expected_total", "detectable", "confirmed", "power_verdict", "type1_verdict"]
_FIGURES += ["expected_total_h0", "clusters", "fdr_target", "width", "width_verdict"]
# For each key of a row, the title of its column and the function that writes a value.
_Columns = dict[str, tuple[str, Callable[[Any], str]]]


def row_of(values: Row, outcome: AnySummary | str) -> Row:
    """Return the row for one combination of values.

    `outcome` is the design at those values, or a message that says why there is none.
    """
    keys = {key: _as_number(value) for key, value in values.items()}
    if isinstance(outcome, str):
        return keys | dict.fromkeys(_FIGURES) | {"warnings": "", "error": outcome}
    check, judged = outcome.confirmation, verdicts(outcome)
    figures = {
        "n": outcome.n,
        "total": outcome.total,
        "power": check.power,
        "type1": check.type1,
        **dict(zip(("n_lower", "n_upper"), outcome.interval.n, strict=True)),
        "confirmed": is_confirmed(outcome),
        **{f"{target}_verdict": verdict for target, verdict in judged},
        "clusters": outcome.clusters,
        "width": outcome.width.planned.mean if outcome.width else None,
    }
    figures |= _figures_of_test(outcome) if isinstance(outcome, Summary) else {}
    named = {name: figures.get(name) for name in _FIGURES}
    return keys | named | {"warnings": " ".join(outcome.warnings), "error": ""}


def _figures_of_test(summary: Summary) -> Row:
    """Return the figures that only a design with a test has."""
    (under_h1,) = (each for each in summary.scenarios if each.role == "h1")
    under_h0 = max(each.expected_total or 0 for each in summary.scenarios if each.role == "h0")
    return {
        "gamma": None if summary.targets.expected_loss else summary.gamma,
        "expected_total": under_h1.expected_total,
        "expected_total_h0": under_h0 or None,
        "detectable": summary.detectable,
        "fdr_target": summary.targets.fdr,
    }


def has_no_test(rows: list[Row]) -> bool:
    """Tell whether the designs are sized by a width alone, so that `power` is the chance of it."""
    return any(row["width_verdict"] for row in rows) and all(row["type1"] is None for row in rows)


def _as_number(value: Any) -> Any:
    """Return the number that a text such as "0.05" or "5%" stands for, or else the value itself."""
    with suppress(ValueError, ArithmeticError):
        if isinstance(value, str) and value.endswith("%"):
            return float(Decimal(value[:-1]) / 100)
        if isinstance(value, str) and type(parsed := json.loads(value)) in (int, float):
            return parsed
    return value


def keys_of(rows: list[Row]) -> list[str]:
    """Return the keys of the study that the sweep varies."""
    return list(rows[0])[: list(rows[0]).index(_FIGURES[0])]


def error_rate_of(rows: list[Row]) -> str:
    """Return the name of the rate in the column `type1`."""
    return FDR if any(row["fdr_target"] for row in rows) else TYPE1


def shown(value: Any) -> str:
    """Write one value of a key that the sweep varies."""
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    return "null" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def as_csv(rows: list[Row]) -> str:
    """Return a sweep's table as the text of a CSV file, with every column."""

    def cell(value: Any) -> Any:
        # A spreadsheet would run text that begins as a formula does.
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"
        return shown(value) if isinstance(value, list) else value

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows([map(cell, rows[0]), *(map(cell, row.values()) for row in rows)])
    return text.getvalue()


def sweep_in_words(rows: list[Row], folder: Path) -> str:
    """Return a sweep's table as text, with its warnings and errors as numbered notes below it."""
    columns = _columns(rows)
    notes = list(dict.fromkeys(filter(None, map(_note, rows))))
    marks = {note: f"({k})" for k, note in enumerate(notes, 1)}

    def cells(row: Row) -> list[str]:
        values = ["–" if row[k] is None else write(row[k]) for k, (_, write) in columns.items()]
        return [*values, marks.get(_note(row), "")]

    table = Table([[*(title for title, _ in columns.values()), ""]], [cells(row) for row in rows])
    below: list[LabelledRow] = [(mark, note) for note, mark in marks.items()]
    below.append(("Results", [Code(str(folder / "sweep.csv")), ", with a plot beside it"]))
    return as_text([table, LabelledRows(below)])


def _columns(rows: list[Row]) -> _Columns:
    """Choose the columns for a terminal, leaving out those that say nothing of this sweep."""
    columns: _Columns = {key: (key, shown) for key in keys_of(rows)}
    sizes = {"n": "n", "total": "in all"}
    if any(row["clusters"] for row in rows):
        sizes = {"n": "n", "clusters": "clusters in all", "total": "subjects"}
    columns |= {key: (title, "{:,}".format) for key, title in sizes.items()}
    rates = {"power": "power", "type1": error_rate_of(rows)}
    if has_no_test(rows):
        rates = {"power": "chance within"}
    elif any(row["gamma"] or row["error"] for row in rows):
        columns["gamma"] = "γ", threshold
    for kind, name in rates.items():
        columns[kind] = name, rate
        if any(row[f"{kind}_verdict"] for row in rows):
            columns[f"{kind}_verdict"] = "", str
    if any(row["width_verdict"] for row in rows):
        columns["width"] = "mean width", rounded
        if not (has_no_test(rows) and "power_verdict" in columns):  # which would say the same
            columns["width_verdict"] = "", str
    if any(row["expected_total"] not in (None, row["total"]) for row in rows):
        columns["expected_total"] = "expected in h1", "{:,.1f}".format
        columns["expected_total_h0"] = "in h0", "{:,.1f}".format
    if any(row["detectable"] is not None for row in rows):
        columns["detectable"] = "detectable", number
    return columns


def _note(row: Row) -> str:
    return f"No design: {row['error']}" if row["error"] else row["warnings"]
