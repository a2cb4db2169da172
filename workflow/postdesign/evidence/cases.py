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
    description: str
    study: dict[str, Any]
    oracle: str  # how the true optimum is found: see `oracles.py`
    seeds: int
    is_flat: bool  # whether the power hardly depends on n, and is judged in its place


def read_cases() -> list[Case]:
    groups, _ = read_document(Path(__file__).with_suffix(".yaml"))
    return [_case(name, group, row) for group in groups for name, row in group["rows"].items()]


def _case(name: str, group: dict[str, Any], row: dict[str, Any]) -> Case:
    study: dict[str, Any] = {"targets": {"alpha": 0.05, "power": 0.8}}
    for key, value in copy.deepcopy([*group.items(), *row.items()]):
        *parents, last = key.split(".")
        reduce(getitem, parents, study)[last] = value
    del study["rows"]
    name = ", ".join(filter(None, [study.pop("prefix", None), name]))
    own = study.pop("oracle"), int(study.pop("seeds", 20)), study.pop("is_flat", "") == "true"
    return Case(name, study, *own)
