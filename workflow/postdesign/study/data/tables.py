"""Replacing the name of a table of earlier arms or past units, in a study's data, by its rows.

From then on the study needs no other file. A run therefore notices an edit to the table as it would
an edit to the study, and freezes the table's content with the rest. The reader of tables, and
pandas with it, is imported only if the study names a table.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from postdesign.errors import StudyError
from postdesign.study.data.recoding import RECODING_KEYS, read_recoding
from postdesign.study.data.recognising import is_frame
from postdesign.study.data.units.past_units import metric_models, with_own_mappings
from postdesign.study.source import Key, Source

# The families that can borrow from earlier arms, and the column that an arm gives beside its n.
OUTCOMES = {"proportions": "events", "means": "mean"}
# The regressions can borrow for the effect, whose rows give an `estimate`. Some can also borrow for
# the control's rate, whose rows give an `exposure`.
_FOR_EFFECT = {"effect": "estimate"}
_BY_COEFFICIENT = {
    "linear": _FOR_EFFECT | {"mean": "estimate"},
    "logistic": _FOR_EFFECT,
    "ordinal": _FOR_EFFECT,
    "repeated": _FOR_EFFECT,
    "counts": _FOR_EFFECT | {"intercept": "exposure"},
    "survival": _FOR_EFFECT | {"intercept": "exposure"},
}


def _outcome_of(family: str, prior: str) -> str | None:
    """Return the column that marks the form of a prior's history, or None if it can have none."""
    return OUTCOMES.get(family) or _BY_COEFFICIENT.get(family, {}).get(prior)


def with_tables(data: Any, source: Source, folder: Path) -> Any:
    """Return a study's unvalidated data, with each table that it names read into it.

    A table of earlier arms becomes a list, and its file's name the prior's default `source`. A
    table of past units becomes its representative rows. Paths start at `folder`. The data passed in
    are not changed.
    """
    data = with_own_mappings(data)
    if any(metric_models(data)):
        from postdesign.study.data.units.reading import read_past_units  # which imports pandas

        read_past_units(data, source, folder)
    for key, prior, outcome in _priors_with_tables(data):
        if "history" not in prior:
            problem = "says how to read a table, so it needs `history` beside it."
            raise source.error((*key, next(filter(prior.__contains__, RECODING_KEYS))), problem)
        try:
            _read_history(prior, outcome, folder)
        except StudyError as error:
            raise source.error((*key, "history"), str(error)) from None
    return data


def _read_history(prior: dict[str, Any], outcome: str, folder: Path) -> None:
    """Replace, in place, one prior's table and the keys on how to read it by a list of arms."""
    import pandas as pd

    from postdesign.study.data.cells import quoted
    from postdesign.study.data.earlier_arms import read_arms, read_table

    recoding = read_recoding({key: prior.pop(key, None) for key in RECODING_KEYS}, is_in_study=True)
    table = prior["history"]
    if is_file := isinstance(table, str | os.PathLike):
        table = folder / table
    elif isinstance(table, list) and all(isinstance(row, dict) for row in table):
        table = pd.DataFrame(table, range(1, len(table) + 1), dtype=object)
    sheet = read_table(table, outcome, recoding)
    prior["history"] = read_arms(sheet, outcome)
    if is_file:
        worksheet = f", sheet {quoted(sheet.worksheet)}" if sheet.worksheet else ""
        rows = f", where {recoding.rows_in_words()}" if recoding.where else ""
        prior.setdefault("source", table.name + worksheet + rows)


def check_family(data: Any, source: Source) -> None:
    """Refuse a `history` for a prior that cannot have one, or one that is not under a prior.

    `data` are the unvalidated data of a study with one claim.
    """
    if "history" in _within(data, "prior") and _family(data) in OUTCOMES:
        problem = "belongs to one arm: `control: {history: earlier.csv}`."
        raise source.error(("prior", "history"), problem)
    for name, prior in _within(data, "prior").items():
        if "history" in _within(prior) and not _outcome_of(_family(data), name):
            raise source.error(
                ("prior", name, "history"),
                "is for an arm of proportions or means, the effect of a regression, or the "
                "intercept of counts or survival. Elsewhere, give a distribution.",
            )


def _priors_with_tables(data: Any) -> Iterator[tuple[Key, dict[str, Any], str]]:
    """Yield the key, the mapping and the outcome's column of each prior that names a table.

    A list of arms counts as a table if there are keys beside it on how to read it. The priors of
    every endpoint are searched, and so are the priors under `sensitivity`.
    """
    endpoints = ((("endpoints", name), claim) for name, claim in _within(data, "endpoints").items())
    for place, claim in [((), data), *endpoints]:
        others = _within(data, "sensitivity", "priors")
        sections = [(*place, "prior"), *(("sensitivity", "priors", k, *place[1:]) for k in others)]
        for section in sections:
            for name, prior in _within(data, *section).items():
                table = _within(prior).get("history")
                is_recoded = any(key in _within(prior) for key in RECODING_KEYS)
                is_table = isinstance(table, str | os.PathLike) or is_frame(table) or is_recoded
                if is_table and (outcome := _outcome_of(_family(claim), name)):
                    yield (*section, name), prior, outcome


def families_in(data: Any) -> list[str]:
    """Return the family of each endpoint, or the study's one family, from unvalidated data.

    The word "clusters" follows if the study has them, since other code then serves the family.
    """
    families = [_family(claim) for claim in _within(data, "endpoints").values() or [data]]
    return [*families, "clusters"] if _within(data, "model", "clusters") else families


def _family(data: Any) -> str:
    return str(_within(data, "model").get("family")).strip().lower()


def _within(value: Any, *keys: str) -> dict[str, Any]:
    """Return the mapping at a path of keys, or an empty one if there is no mapping there."""
    mapping = value if isinstance(value, dict) else {}
    return _within(mapping.get(keys[0]), *keys[1:]) if keys else mapping
