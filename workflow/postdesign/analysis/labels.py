"""Columns that name a row's group, such as its cluster, or its time, such as its period."""

import re

import numpy as np
import pandas as pd

from postdesign.arrays import Integers, Mask
from postdesign.study.data.cells import MISSING, NUMBER, folded
from postdesign.study.data.sheet import Sheet

_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ t]00:00:00)?)?")


def _cells(sheet: Sheet, name: str) -> tuple[Integers, list[str]]:
    """Return each row's index among a column's distinct cells, and those. None may be empty.

    Cells are alike if they differ only in case or spacing, or as "7" and "7.0" do. "007" stays
    apart from "7", as "1.10" does from "1.1", since labels are not numbers.
    """
    raw, distinct = pd.factorize(sheet.text(name))
    which, cells = pd.factorize(
        np.array([re.sub(r"^(\d+)\.0$", r"\1", folded(c)) for c in distinct])
    )
    is_missing = np.array([cell in MISSING for cell in cells])
    sheet.refuse(is_missing[which][raw], name, f"names no {name}. Fill it in.")
    return which[raw], cells.tolist()


def read_labels(sheet: Sheet, name: str) -> Integers:
    """Return a number for each row's label, counted from 0 in the order in which they appear."""
    return _cells(sheet, name)[0]


def is_repeat(values: Integers) -> Mask:
    """Return whether each value has occurred before."""
    return ~np.isin(np.arange(len(values)), np.unique(values, return_index=True)[1])


def read_order(sheet: Sheet, name: str) -> Integers:
    """Return the rank of each row's time among those in the table, counted from 0.

    A time is a number, a date such as 2024-03-31, or the same words around a number, as "Week 2"
    and "Week 12" are. Anything else is refused, since its order would be a guess.
    """
    which, cells = _cells(sheet, name)
    if sheet.is_numeric(name, NUMBER):
        return np.unique(sheet.numbers(name, NUMBER), return_inverse=True)[1]
    if all(map(_DATE.fullmatch, cells)):
        return np.unique(cells, return_inverse=True)[1][which]
    parts = [re.fullmatch(r"(\D*?)(\d+(?:\.\d+)?)(\D*)", cell) for cell in cells]
    words = [part and (part[1].strip(), part[3].strip().removesuffix("s")) for part in parts]
    usual = max(filter(None, words), key=words.count, default=())
    sheet.refuse(
        np.array([each != usual for each in words])[which],
        name,
        f"does not show its place among the {name}s. Number them, or say which number each label "
        "stands for with --value, or leave such rows out with --where.",
    )
    return np.unique([float(part[2]) for part in parts if part], return_inverse=True)[1][which]
