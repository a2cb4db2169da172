"""Putting the rows of a table of earlier arms in the place of its name.

From there on the study stands alone, so a run sees an edit to the file and freezes its content.
Nothing numerical is imported unless there is such a table.
"""

import copy
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from postdesign.errors import StudyError
from postdesign.study.source import Key, Source

OUTCOMES = {"proportions": "events", "means": "mean"}  # what an earlier arm gives beside its n


def with_histories(data: Any, source: Source, folder: Path) -> Any:
    """A copy of a study that is not yet validated, with each table as a list."""
    if not any(_naming_tables(data)):
        return data
    from postdesign.study.data.earlier_arms import read_arms

    data = copy.deepcopy(data)
    for key, prior, outcome in _naming_tables(data):
        table = prior["history"]
        if isinstance(table, str | os.PathLike):
            table = folder / table
            prior.setdefault("source", table.name)
        try:
            prior["history"] = read_arms(table, outcome)
        except StudyError as error:
            raise source.error((*key, "history"), str(error)) from None
    return data


def check_family(data: Any, source: Source) -> None:
    """Of a study with one claim."""
    if "history" in _within(data, "prior") and _family(data) in OUTCOMES:
        problem = "belongs to one arm: `control: {history: earlier.csv}`."
        raise source.error(("prior", "history"), problem)
    for name, prior in _within(data, "prior").items():
        if "history" in _within(prior) and _family(data) not in OUTCOMES:
            problem = f"needs family {' or '.join(OUTCOMES)}. Elsewhere, give a distribution."
            raise source.error(("prior", name, "history"), problem)


def _naming_tables(data: Any) -> Iterator[tuple[Key, dict[str, Any], str]]:
    """Each such prior, and the column of its outcome."""
    endpoints = ((("endpoints", name), own) for name, own in _within(data, "endpoints").items())
    for place, own in [((), data), *endpoints]:
        if not (outcome := OUTCOMES.get(_family(own))):
            continue
        others = _within(data, "sensitivity", "priors")
        sections = [(*place, "prior"), *(("sensitivity", "priors", k, *place[1:]) for k in others)]
        for section in sections:
            for name, prior in _within(data, *section).items():
                table = _within(prior).get("history")
                if isinstance(table, str | os.PathLike) or hasattr(table, "columns"):
                    yield (*section, name), prior, outcome


def families_in(data: Any) -> list[str]:
    return [_family(own) for own in _within(data, "endpoints").values() or [data]]


def _family(data: Any) -> str:
    return str(_within(data, "model").get("family")).strip().lower()


def _within(value: Any, *keys: str) -> dict[str, Any]:
    found = value if isinstance(value, dict) else {}
    return _within(found.get(keys[0]), *keys[1:]) if keys else found
