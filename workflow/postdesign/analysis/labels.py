"""Columns that name a row's group, such as its cluster, or its time, such as its period."""

import re

import numpy as np
import pandas as pd

from postdesign.arrays import Floats, Integers, Mask
from postdesign.study.data.cells import MISSING, NUMBER, folded
from postdesign.study.data.sheet import Sheet

_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ t]00:00:00)?)?")


def _cells(sheet: Sheet, name: str, counts: Mask | bool = True) -> tuple[Integers, list[str]]:
    """Return each row's index among a column's distinct cells, and those cells.

    No row that `counts` may be empty. Cells are alike if they differ only in case or spacing, or as
    "7" and "7.0" do. Labels are not numbers, so "007" stays apart from "7", and "1.10" from "1.1".
    """
    raw, distinct = pd.factorize(sheet.text(name))
    which, cells = pd.factorize(
        np.array([re.sub(r"^(\d+)\.0$", r"\1", folded(c)) for c in distinct])
    )
    is_missing = np.array([cell in MISSING for cell in cells])
    sheet.refuse(is_missing[which][raw] & counts, name, f"names no {name}. Fill it in.")
    return which[raw], cells.tolist()


def read_labels(sheet: Sheet, name: str) -> Integers:
    """Return a number for each row's label, counted from 0 in the order in which they appear."""
    return _cells(sheet, name)[0]


def is_repeat(values: Integers) -> Mask:
    """Return whether each value has occurred before."""
    return ~np.isin(np.arange(len(values)), np.unique(values, return_index=True)[1])


def read_order(sheet: Sheet, name: str, counts: Mask) -> Integers:
    """Return the rank of each row's time, counted from 0, among the times of the rows that count.

    A row with any other time gets −1. A time is a number, a date such as 2024-03-31, or the same
    words around a number, as "Week 2" and "Week 12" are. Anything else is refused, since its order
    would be a guess.
    """
    which, cells = _cells(sheet, name, counts)
    is_used = np.isin(np.arange(len(cells)), which[counts])
    used = [cell for cell, is_so in zip(cells, is_used, strict=True) if is_so]
    if sheet.is_numeric(name, NUMBER):
        times = sheet.numbers(name, NUMBER)
    elif all(map(_DATE.fullmatch, used)):
        times = np.array(cells)[which]
    else:
        times = _numbers_in_words(sheet, name, cells, used, which)
    order = np.unique(times[counts])
    return np.where(np.isin(times, order), np.searchsorted(order, times), -1)


def _numbers_in_words(
    sheet: Sheet, name: str, cells: list[str], used: list[str], which: Integers
) -> Floats:
    """Return the number in each row's label, and refuse a `used` label whose words are unusual."""
    parts = {cell: re.fullmatch(r"(\D*?)(\d+(?:\.\d+)?)(\D*)", cell) for cell in cells}
    words = {
        cell: p and (p[1].strip(), p[3].strip().removesuffix("s")) for cell, p in parts.items()
    }
    in_use = [words[cell] for cell in used]
    usual = max(filter(None, in_use), key=in_use.count, default=())
    sheet.refuse(
        np.array([cell in used and words[cell] != usual for cell in cells])[which],
        name,
        f"does not show its place among the {name}s. Number them, write dates as 2025-10-01, or "
        "say which number each label stands for with --value. To leave such rows out, list the "
        "other labels with --where.",
    )
    numbers = [float(p[2]) if p and words[cell] == usual else np.nan for cell, p in parts.items()]
    return np.array(numbers)[which]
