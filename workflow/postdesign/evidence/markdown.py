"""Tables for the docs."""

from collections.abc import Iterable, Sequence


def markdown_table(header: str, rows: Iterable[Sequence[object]]) -> str:
    lines = [[header], ["---"] * (header.count("|") + 1), *rows]
    return "".join(f"| {' | '.join(map(str, cells))} |\n" for cells in lines)
