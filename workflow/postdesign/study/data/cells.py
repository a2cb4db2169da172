"""Reading one cell of a table, as people type it and as spreadsheets save it."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

# The ways of writing a missing value, after `folded` has put the cell in lower case.
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>", "."})
_WORDS = dict.fromkeys(["yes", "y", "true", "t"], 1.0) | dict.fromkeys(
    ["no", "n", "false", "f"], 0.0
)
# A space or an apostrophe that separates thousands, as in 1 234 or 1'234.
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
# The pattern of a number under each decimal mark. The other mark may then separate thousands.
_NUMBERS = {
    decimal: re.compile(
        rf"[+-]?(?=[{decimal}]?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{decimal}]\d*)?(e[+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}
_PLAIN = re.compile(r"(-?\d+(\.\d+)?(e[+-]?\d+)?)?", re.ASCII)  # or an empty cell


@dataclass(frozen=True)
class Kind:
    """The values that a numeric column may hold.

    Attributes
    ----------
    words
        A description of the values, which follows "must be" in an error.
    low, high
        The lowest and the highest value allowed.
    is_whole
        Whether the values must be whole numbers.
    takes_yes
        Whether words such as yes and no are read as 1 and 0.
    """

    words: str
    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False
    takes_yes: bool = False

    def holds(self, value: float) -> bool:
        """Tell whether a column of this kind may hold the value, which must lie within ±10¹⁰⁰."""
        is_inside = self.low <= value <= self.high and abs(value) < 1e100
        return is_inside and (value.is_integer() or not self.is_whole)


NUMBER = Kind("a number")
COVARIATE = Kind("a number, or yes or no", takes_yes=True)
BINARY = Kind("1 or 0, yes or no, or true or false", 0, 1, is_whole=True, takes_yes=True)
COUNT = Kind("a whole number, 0 or more", 0, 1e15, is_whole=True)
SIZE = Kind("a whole number, 1 or more", 1, 1e15, is_whole=True)
DURATION = Kind("a number, 0 or more", 0)
SPREAD = Kind("a standard deviation, 0 or more", 0)
EXPOSURE = Kind("a number above 0", math.ulp(0))  # the smallest positive float


def folded(text: str) -> str:
    """Return text in a standard form, so that it compares equal whatever its case and spacing.

    Unicode variants of a character are unified too, and zero-width marks are removed.
    """
    if not text.isascii():
        text = re.sub("[\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFKC", text))
    return " ".join(text.casefold().split())


def compact(heading: str) -> str:
    """Return a heading in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", folded(heading))


def comparable(cell: str) -> str | Decimal:
    """Return a form in which two cells are equal if they differ only in case, spacing or zeros.

    So "Placebo" equals "placebo ", and the "1.0" that some programs write equals "1".
    """
    text = folded(cell)
    return Decimal(text) if re.fullmatch(r"[+-]?\d+(\.\d*)?", text, re.ASCII) else text


def some_of(cells: Iterable[str], most: int = 4) -> str:
    """Quote the first few distinct cells that are not empty, for a message."""
    distinct = [quoted(cell) for cell in dict.fromkeys(cells) if cell]
    return ", ".join(distinct if len(distinct) <= most else [*distinct[: most - 1], "…"])


def quoted(cell: str) -> str:
    """Quote a cell for a message, cut short after 40 characters."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}…")


def plain_numbers(cells: Sequence[str]) -> list[float] | None:
    """Return the values of cells that a program wrote with decimal points, or else None.

    They are the values that `readings` would lead to, but are found many times as fast. A column
    whose every point may separate thousands, as in 1.234, is not taken to be plain.
    """
    if not all(map(_PLAIN.fullmatch, cells)):
        return None
    with_points = [cell for cell in cells if "." in cell]
    if with_points and all(map(_NUMBERS[","].fullmatch, with_points)):
        return None
    return [float(cell) if cell else math.nan for cell in cells]


def readings(cell: str, kind: Kind) -> dict[str, float]:
    """Return the value of a folded cell under each decimal mark that can read it.

    For example, "1.5" gives {".": 1.5}, and the ambiguous "1,234" gives {".": 1234, ",": 1.234}. A
    cell that is not a number gives an empty dict.
    """
    if kind.takes_yes and cell in _WORDS:
        return dict.fromkeys(_NUMBERS, _WORDS[cell])
    cell = _GROUP_SPACE.sub("", cell.replace("−", "-").replace("–", "-"))
    return {
        decimal: float(cell.replace(group, "").replace(",", "."))
        for decimal, group in (".,", ",.")
        if _NUMBERS[decimal].fullmatch(cell)
    }
