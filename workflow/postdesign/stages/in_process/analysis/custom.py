"""A table's columns as the dict of a custom model, in the form of its own simulated data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from postdesign.arrays import Floats, Mask
from postdesign.errors import SimulationError, StudyError
from postdesign.models.base.model import Analysis, Arms
from postdesign.models.custom.family import Custom
from postdesign.study.data.cells import BINARY, COVARIATE, MISSING, Kind, folded
from postdesign.study.data.reading import read_sheet
from postdesign.study.data.sheet import Sheet

_WHOLE = Kind("a whole number, as in the model's simulated data", -1e18, 1e18, True, True)


@dataclass(frozen=True)
class Columns:
    data: dict[str, Any]
    rows: int
    missing: int
    lacking: StudyError | None  # the likely cause, should the posterior fail
    growing: list[str]  # the arrays that are longer in a larger trial
    counting: str | None  # one that adds up to the subjects
    is_table: bool  # whether the arrays share their rows, or each is a list of its own

    @property
    def unit(self) -> str:
        """Of the data's size; empty if nothing shows it."""
        return "values" if self.growing else "subjects" * bool(self.counting)

    def size_in(self, data: dict[str, Any]) -> int:
        if self.growing or not self.counting:
            return sum(np.size(data[name]) for name in self.growing)
        return int(np.sum(data[self.counting]))

    def cuts(self) -> list[str]:
        """Nothing in the table says which values belong together."""
        return [
            f"The column {name} was cut, in the table's order, into an array of "
            f"{' × '.join(map(str, values.shape))}. Its values must stand row after row."
            for name, values in self.data.items()
            if np.ndim(values) > 1
        ]


def read_columns(model: Custom, data: Any, planned: Arms) -> Columns:
    """Read a table in the form of the model's data. It must be able to simulate `planned`."""
    n = planned[0] or planned[1]
    # Unequal arms, to tell a list for each arm from a table.
    sizes = [(size * (model.spec.arms - 1), size + 1) for size in (n, 2 * n)]
    try:
        forms, larger = (_simulated(model, arms) for arms in sizes)
    except SimulationError:  # a model for a fixed n need know no other size
        sizes, forms, larger = [planned, planned], _simulated(model, planned), {}
    larger = forms | larger
    sheet = read_sheet(data, list(map(str, forms)))
    absent = [str(name) for name in forms if not sheet.has(str(name))]
    problem = f"has no column for {', '.join(absent)}, which the model's `simulate` returns."
    lacking = StudyError(f"{sheet.name}: {problem}") if absent else None
    if lacking and len(absent) == len(forms):
        raise lacking

    read = {name: _cells(sheet, name, form) for name, form in forms.items() if sheet.has(name)}
    lists = [name for name in read if forms[name].ndim]
    kept = {name: is_given for name, (_, is_given) in read.items()}
    if is_table := len({forms[name].shape for name in lists}) == 1:
        whole = np.all([kept[name] | _has_gaps(forms[name]) for name in lists], axis=0)
        kept.update((name, whole) for name in lists)
        is_gap = ~whole
    else:
        is_gap = np.zeros(len(sheet), bool)
        for name in lists:  # a shorter column ends in empty cells, which are no gaps
            is_inside = _up_to_last(kept[name])
            is_gap |= is_inside & ~kept[name]
            kept[name] = is_inside if _has_gaps(forms[name]) else kept[name]
    for name in (name for name in lists if forms[name].ndim > 1):
        problem = "would be left out, which shifts the array's later values into other rows."
        sheet.refuse(_up_to_last(kept[name]) & ~kept[name], name, problem)
    found = {
        name: _shaped(sheet, name, values[kept[name]], forms[name], larger[name])
        for name, (values, _) in read.items()
    }
    has_one_size = sizes[0] == sizes[1]
    growing = [name for name in lists if has_one_size or forms[name].shape != larger[name].shape]
    counting = (
        name
        for name in read
        if forms[name].dtype.kind in "iuf"
        and [forms[name].sum(), larger[name].sum()] == list(map(sum, sizes))
    )
    missing = int(is_gap.sum())
    return Columns(found, len(sheet), missing, lacking, growing, next(counting, None), is_table)


def _simulated(model: Custom, arms: Arms) -> dict[str, Floats]:
    """Return the arrays of one simulated trial of this size."""
    return {name: np.asarray(v) for name, v in model.examples([Analysis(arms, 1)])[0].items()}


def _up_to_last(is_given: Mask) -> Mask:
    return np.logical_or.accumulate(is_given[::-1])[::-1]


def _has_gaps(form: Floats) -> bool:
    """If simulated data have them, the model deals with them itself."""
    return form.dtype.kind == "f" and bool(np.isnan(form).any())


def _cells(sheet: Sheet, name: str, form: Floats) -> tuple[Floats, Mask]:
    """A column's values, and which are given."""
    if form.dtype.kind in "biuf":
        kind = {"b": BINARY, "f": COVARIATE}.get(form.dtype.kind, _WHOLE)
        values = sheet.numbers(name, kind)
        return values, ~np.isnan(values)
    known = {folded(str(each)): str(each) for each in np.unique(form.astype(str))}
    cells = [known.get(folded(cell), cell.strip()) for cell in sheet.text(name)]
    return np.array(cells), np.array(
        [folded(c) in known or folded(c) not in MISSING for c in cells]
    )


def _shaped(sheet: Sheet, name: str, values: Floats, form: Floats, larger: Floats) -> Any:
    """The axis that is longer in a `larger` trial's array takes up the values."""
    place = f"{sheet.name}: column '{name}'"
    values = values.astype(form.dtype) if form.dtype.kind in "biuf" else values
    if not len(values):
        raise StudyError(f"{place} has no values.")
    if not form.ndim:
        if len(set(values.tolist())) > 1:
            raise StudyError(f"{place} must hold one value, as in the model's simulated data.")
        return values[0].item()
    if form.ndim == 1:
        return values
    shape = [-1 if a != b else a for a, b in zip(form.shape, larger.shape, strict=True)]
    if shape.count(-1) > 1:
        raise StudyError(f"{place} cannot be shaped: several axes of its array vary in length.")
    each = abs(int(np.prod(shape)))
    if len(values) % each if -1 in shape else len(values) != each:
        takes = f"{'a multiple of ' * (-1 in shape)}{each:,}"
        raise StudyError(f"{place} has {len(values):,} values, but the model takes {takes}.")
    return values.reshape(shape)
