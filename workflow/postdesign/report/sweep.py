"""A sweep's table: its rows, as CSV, and for a terminal."""

import csv
import io
import json
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from postdesign.arrays import Row
from postdesign.numerals import number, threshold
from postdesign.records import Summary
from postdesign.report.phrases import rate
from postdesign.report.verdicts import NAMES
from postdesign.report.words import as_table
from postdesign.verdicts import is_confirmed, verdicts

_FIGURES = ["n", "gamma", "total", "power", "type1", "n_lower", "n_upper"]
_FIGURES += ["expected_total", "detectable", "confirmed", "power_verdict", "type1_verdict"]
_FIGURES += ["expected_total_h0"]


def row_of(values: Row, outcome: Summary | str) -> Row:
    """`outcome` is the design, or why there is none."""
    keys = {key: _as_number(value) for key, value in values.items()}
    if isinstance(outcome, str):
        return keys | dict.fromkeys(_FIGURES) | {"warnings": "", "error": outcome}
    check = outcome.confirmation
    (under_h1,) = (each for each in outcome.scenarios if each.role == "h1")
    judged = verdicts(outcome)
    figures = (
        *(outcome.n, outcome.gamma, outcome.total, check.power, check.type1, *outcome.interval.n),
        *(under_h1.expected_total, outcome.detectable),
        *(is_confirmed(outcome), judged.power, judged.type1),
        max(each.expected_total or 0 for each in outcome.scenarios if each.role == "h0") or None,
    )
    found = zip(_FIGURES, figures, strict=True)
    return keys | dict(found) | {"warnings": " ".join(outcome.warnings), "error": ""}


def _as_number(value: Any) -> Any:
    with suppress(ValueError, ArithmeticError):
        if isinstance(value, str) and value.endswith("%"):
            return float(Decimal(value[:-1]) / 100)
        if isinstance(value, str) and type(parsed := json.loads(value)) in (int, float):
            return parsed
    return value


def keys_of(rows: list[Row]) -> list[str]:
    return list(rows[0])[: list(rows[0]).index(_FIGURES[0])]


def shown(value: Any) -> str:
    """A value of a key."""
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    return "null" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def as_csv(rows: list[Row]) -> str:
    def cell(value: Any) -> Any:
        """A spreadsheet would run text that begins as a formula does."""
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"
        return shown(value) if isinstance(value, list) else value

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows([map(cell, rows[0]), *(map(cell, row.values()) for row in rows)])
    return text.getvalue()


def sweep_in_words(rows: list[Row], folder: Path) -> str:
    columns: dict[str, tuple[str, Any]] = {key: (key, shown) for key in keys_of(rows)}
    columns |= {
        "n": ("n", "{:,}".format),
        "total": ("in all", "{:,}".format),
        "gamma": ("γ", threshold),
    }
    for kind, name in NAMES.items():
        columns[kind] = name, rate
        if any(row[f"{kind}_verdict"] for row in rows):
            columns[f"{kind}_verdict"] = "", str
    if any(row["expected_total"] not in (None, row["total"]) for row in rows):
        columns["expected_total"] = "expected in h1", "{:,.1f}".format
        columns["expected_total_h0"] = "in h0", "{:,.1f}".format
    if any(row["detectable"] is not None for row in rows):
        columns["detectable"] = "detectable", number
    notes = list(dict.fromkeys(filter(None, map(_note, rows))))
    lines = [[title for title, _ in columns.values()] + [""]]
    for row in rows:
        cells = ("–" if row[k] is None else form(row[k]) for k, (_, form) in columns.items())
        lines.append([*cells, f"({notes.index(note) + 1})" if (note := _note(row)) else ""])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    table = ["  ".join(map(str.rjust, line, widths)).rstrip() for line in lines]
    ending = [(f"({k})", note) for k, note in enumerate(notes, 1)]
    text = "\n".join(as_table(line, []) for line in table) + "\n" + as_table("", ending)
    return f"{text}\n  {'Results':<14}{folder / 'sweep.csv'}, with a plot beside it"


def _note(row: Row) -> str:
    return f"No design: {row['error']}" if row["error"] else row["warnings"]
