"""The combinations of a sweep, each as a study's own data."""

import copy
import math
import re
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from postdesign.errors import StudyError
from postdesign.study.values import check_listed

MAX_COMBINATIONS = 500
Values = dict[str, Any]  # by dotted key


def read_settings(written: Iterable[str]) -> dict[str, list[Any]]:
    """From the command line's `KEY=A,B`."""
    varied: dict[str, list[Any]] = {}
    for each in written:
        key, has_values, text = (part.strip() for part in each.partition("="))
        if not has_values or key in varied:
            mend = "Give each key once, with its values: --set targets.power=0.8,0.9"
            raise StudyError(f"--set {each}: {mend}")
        varied[key] = _split(text)
    return varied


def _split(text: str) -> list[Any]:
    """At the commas outside brackets. `[a, b]` is one value, a list; `null` is none."""
    values, depth, start = [], 0, 0
    for place, character in enumerate(f"{text},"):
        depth += (character in "([") - (character in ")]")
        if character == "," and (depth <= 0 or place == len(text)):
            values.append(text[start:place].strip())
            start = place + 1
    return [
        _split(v[1:-1]) if v[:1] + v[-1:] == "[]" else None if v == "null" else v for v in values
    ]


def combinations(varied: Any) -> list[Values]:
    """The last key changes fastest."""
    if not isinstance(varied, Mapping) or not varied:
        raise StudyError(
            'sweep: needs keys with their values, such as {"targets.power": [0.8, 0.9]}.'
        )
    lists = {}
    for key, values in varied.items():
        is_many = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        lists[str(key)] = listed = [_plain(v) for v in (values if is_many else [values])]
        if not listed or "" in listed:
            raise StudyError(f"sweep: {key}: has {'an empty value' if listed else 'no values'}.")
        try:
            check_listed(listed)
        except ValueError as error:
            raise StudyError(f"sweep: {key}: {error}") from None
    if (count := math.prod(map(len, lists.values()))) > MAX_COMBINATIONS:
        raise StudyError(
            f"sweep: has {count:,} combinations, over the limit of {MAX_COMBINATIONS}."
        )
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def with_values(data: Any, values: Values) -> Any:
    """A copy. None removes a key, and `h0[2]` is the second of a list."""
    data = copy.deepcopy(data)
    for key, value in values.items():
        *parents, last = _path(key)
        section = data
        for part in parents:
            _check(section, part, key)
            if isinstance(part, str) and section.get(part) is None:
                section[part] = {}
            section = section[part]
        _check(section, last, key)
        section[last] = copy.deepcopy(value)
        if value is None:
            del section[last]
    return data


def _path(key: str) -> list[str | int]:
    parts = re.split(r"\.|(?=\[\d+\])", key)
    return [int(part[1:-1]) - 1 if re.fullmatch(r"\[\d+\]", part) else part for part in parts]


def _check(section: Any, part: str | int, key: str) -> None:
    if isinstance(section, list):
        if not (isinstance(part, int) and 0 <= part < len(section)):
            mend = f"Name one entry after it, from [1] to [{len(section)}]."
            raise StudyError(f"sweep: {key}: passes through a list. {mend}")
    elif isinstance(part, int):
        raise StudyError(f"sweep: {key}: the study has no list there. Leave out [{part + 1}].")
    elif not isinstance(section, dict):
        raise StudyError(f"sweep: {key}: the study has no group of keys there. Set it as a whole.")
