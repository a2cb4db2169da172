"""A study as YAML again, without its comments, for keeping beside its results."""

import json
import re
from collections.abc import Iterator
from typing import Any

_NEEDS_NO_QUOTES = re.compile(r"(?!(?:null|Null|NULL)$)-?[\w.(][\w .,()*/+%=^-]*(?<! )")


def as_yaml(data: dict[str, Any]) -> str:
    return "".join(f"{line}\n" for line in _lines(data))


def _lines(data: dict[str, Any] | list[Any]) -> Iterator[str]:
    labels = [f"{_scalar(key)}:" for key in data] if isinstance(data, dict) else ["-"] * len(data)
    for label, value in zip(labels, data.values() if isinstance(data, dict) else data, strict=True):
        if value and isinstance(value, dict | list):
            yield label
            yield from (f"  {line}" for line in _lines(value))
        else:
            yield f"{label} {_scalar(value)}"


def _scalar(value: Any) -> str:
    if isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value):
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
