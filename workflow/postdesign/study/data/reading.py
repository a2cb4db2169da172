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
        sheet = _of_frame(_with_index(data, expected), expected)
    elif isinstance(data, str | os.PathLike):
        sheet = read_csv_file(Path(data), expected)
    else:
        raise StudyError(f"data: must be a path or a DataFrame, not {type(data).__name__}.")
    if not len(sheet):
        raise StudyError(f"{sheet.name}: has no rows below its header.")
    return sheet


def _with_index(frame: Any, expected: Collection[str]) -> Any:
    """With a column for each level of its index that is wanted."""
    wanted = set(map(folded, expected)) - {folded(str(name)) for name in frame.columns}
    levels = [name for name in frame.index.names if folded(str(name)) in wanted]
    return frame.reset_index(levels) if levels else frame


def _of_frame(frame: Any, expected: Collection[str]) -> Sheet:
    def as_text(value: Any) -> str:
        """A trailing zero leaves no doubt that a point is decimal."""
        if not pd.api.types.is_float(value):
            return str(value)
        return (
            str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", str(value))
        )

    header, wanted = list(map(str, frame.columns)), set(map(folded, expected))
    columns = ((j, frame.iloc[:, j]) for j, name in enumerate(header) if folded(name) in wanted)
    cells = {j: own.astype(object).where(own.notna(), "").map(as_text).array for j, own in columns}
    is_empty = frame.isna().all(axis=1).to_numpy() & (len(header) > 1)
    return Sheet("data", header, pd.DataFrame(cells, frame.index)[~is_empty], expected)
