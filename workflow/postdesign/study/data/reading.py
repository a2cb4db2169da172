"""From a CSV file or a DataFrame to a sheet."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from postdesign.errors import StudyError
from postdesign.study.data.cells import folded
from postdesign.study.data.csv_files import read_csv_file
from postdesign.study.data.sheet import Sheet


def read_sheet(data: Any, expected: Collection[str]) -> Sheet:
    """The header is the first row with the most of the `expected` names."""
    if isinstance(data, pd.DataFrame):
        sheet = _of_frame(_with_index(data), expected)
    elif isinstance(data, str | os.PathLike):
        sheet = read_csv_file(Path(data), expected)
    else:
        raise StudyError(f"data: must be a path or a DataFrame, not {type(data).__name__}.")
    if not len(sheet):
        raise StudyError(f"{sheet.name}: has no rows below its header.")
    return sheet


def _with_index(frame: Any) -> Any:
    """Return the frame with a column for each named level of its index."""
    taken = {folded(str(name)) for name in frame.columns}
    names = list(frame.index.names)
    levels = [n for n in names if n is not None and folded(str(n)) not in taken]
    return frame.reset_index(list(dict.fromkeys(levels))) if levels else frame


def _of_frame(frame: Any, expected: Collection[str]) -> Sheet:
    def as_text(value: Any) -> str:
        """A trailing zero leaves no doubt that a point is decimal."""
        if not pd.api.types.is_float(value):
            return str(value)
        return (
            str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", str(value))
        )

    header, wanted = list(map(str, frame.columns)), set(map(folded, expected))
    cells = {}
    for j, name in enumerate(header):
        own = frame.iloc[:, j]
        written = as_text if folded(name) in wanted else str
        cells[j] = own.astype(object).where(own.notna(), "").map(written).array
    is_empty = frame.isna().all(axis=1).to_numpy() & (len(header) > 1)
    return Sheet("data", header, pd.DataFrame(cells, frame.index)[~is_empty], expected)
