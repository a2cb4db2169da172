"""Telling a table's header from the titles and notes that may stand above it."""

import re
from collections.abc import Iterable, Set

from postdesign.study.data.cells import folded

MAX_ROWS_TO_HEADER = 100  # rows at the top of a file that are searched for the header
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def header_merit(cells: Iterable[str], headings: Set[str]) -> tuple[int, int]:
    """Rank a row as a possible header, by how many of the folded `headings` it has.

    Rows that have none are ranked by their distinct cells, so that the likeliest header is still
    found, and an error can list its names. So is a row with just one heading among several numbers,
    since it is likelier to be data, such as the visit "Baseline" in a study with that covariate.
    """
    names = set(map(folded, cells)) - {""}
    found = len(headings & names)
    if found == 1 and sum(bool(_NUMBER.fullmatch(name)) for name in names - headings) > 1:
        found = 0
    return found, 0 if found else len(names)
