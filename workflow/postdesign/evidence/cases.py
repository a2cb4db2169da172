"""The designs of the validation study, which cases.yaml lists."""

import copy
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from postdesign.study.document import read_document


@dataclass(frozen=True)
class Case:
    """One design problem of the validation study.

    Attributes
    ----------
    description
        Its name in the table of results.
    study
        The study, as the mapping that a study file would hold.
    oracle
        How its true optimum is found, as a key of `ORACLES` in `oracles.py`, or of `WIDTH_ORACLES`.
    seeds
        The number of seeds under which it is designed.
    is_flat
        Whether the power hardly depends on n. A design is then judged by its power, not by its n.
    """

    description: str
    study: dict[str, Any]
    oracle: str
    seeds: int
    is_flat: bool


def read_cases() -> list[Case]:
    """Return every case in cases.yaml, in the order of the file."""
    groups, _ = read_document(Path(__file__).with_suffix(".yaml"))
    return [_case(name, group, row) for group in groups for name, row in group["rows"].items()]


def _case(name: str, group: dict[str, Any], row: dict[str, Any]) -> Case:
    """Return the case made of a group's study, with the keys of one of its rows replaced.

    A key with dots, such as `truth.h1.effect`, replaces a nested value.
    """
    study: dict[str, Any] = {"targets": {"alpha": 0.05, "power": 0.8}}
    for key, value in copy.deepcopy([*group.items(), *row.items()]):
        *parents, last = key.split(".")
        reduce(getitem, parents, study)[last] = value
    del study["rows"]
    name = ", ".join(filter(None, [study.pop("prefix", None), name]))
    settings = study.pop("oracle"), int(study.pop("seeds", 20)), study.pop("is_flat", "") == "true"
    return Case(name, study, *settings)
