"""The faults that validation finds in a study, worded for its author, at the keys as written."""

import difflib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args

from pydantic import BaseModel

from postdesign.errors import StudyError
from postdesign.study.data.history import History
from postdesign.study.data.recoding import RECODING_KEYS
from postdesign.study.schema import ModelSection, Settings
from postdesign.study.source import Key, Source, suggest
from postdesign.study.stepwise import is_by_time
from postdesign.study.true_values import OTHER_FORMS

_NEARLY = 0.8  # how alike, from 0 to 1, a slip is to the key that was meant


@contextmanager
def misspelt_model_keys_first(data: Any, source: Source) -> Iterator[None]:
    """Open any StudyError with the keys of `model` that are nearly, but not quite, declared ones.

    Only the family can tell that such a key is not its own. But in a study that is invalid anyway,
    the slip is likely to be the cause.
    """
    try:
        yield
    except StudyError as fault:
        section = data.get("model") if isinstance(data, dict) else None
        known = list(ModelSection.model_fields)
        slips = [
            source.error(("model", key), f"is not a known key. {suggest(key, known)}")
            for key in (section if isinstance(section, dict) else ())
            if key not in known and difflib.get_close_matches(key.lower(), known, cutoff=_NEARLY)
        ]
        if slips:
            raise all_of([*slips, fault]) from None
        raise


def all_of(faults: list[StudyError]) -> StudyError:
    """Return one error that lists up to ten faults, with the key and the line of the first."""
    return StudyError("\n".join(map(str, faults[:10])), key=faults[0].key, line=faults[0].line)


def written_key(location: Key, data: Any) -> Key:
    """Return the key as the user wrote it, given the location that pydantic reports.

    Validation puts a single null into a list, and a single number under the name `*`. Those levels
    are not in the user's file, so they are dropped.
    """
    key: list[str | int] = []
    for part in location:
        if part == "*" or (isinstance(part, int) and not isinstance(data, list)):
            continue
        key.append(part)
        data = data[part] if isinstance(data, list) or _has(data, part) else None
    return tuple(key)


def _has(data: Any, key: str | int) -> bool:
    return isinstance(data, dict) and key in data


def explain(error: Any) -> str:
    """Word one of pydantic's errors as the sentence that follows the key in a message."""
    match error["type"]:
        case "value_error" if error["loc"][0] == "truth" and _is_other_group(error["input"]):
            return f"{error['ctx']['error']} {OTHER_FORMS}"
        case "value_error":
            return str(error["ctx"]["error"])
        case "extra_forbidden":
            *parents, word = error["loc"]
            return f"is not a known key. {suggest(word, _keys_under(parents))}"
        case "missing":
            return "is required. Add it."
        case "model_type" | "dict_type":
            return "must be a group of `key: value` lines, with a space after each colon."
        case "too_long":
            return f"has more entries than the limit of {error['ctx']['max_length']}."
        case "too_short":
            return "is empty. Give the parameters of this scenario."
    return f"{error['msg']}."


def _is_other_group(value: Any) -> bool:
    """Tell whether a value is a list or a mapping, but not one that changes with time."""
    return isinstance(value, dict | list) and not is_by_time(value)


def _keys_under(parents: list[str | int]) -> list[str]:
    """Return the keys that are allowed in a section, to suggest in place of an unknown one."""
    if parents[:1] == ["prior"] and parents[1:2] != ["conjugate"]:
        return [*History.model_fields, *RECODING_KEYS]
    section: type[BaseModel] = Settings
    for parent in (part for part in parents if isinstance(part, str)):
        annotation: Any = section.model_fields[parent].annotation
        section = (get_args(annotation) or [annotation])[0]
    return [
        *(each.alias or name for name, each in section.model_fields.items()),
        *([] if parents else ["endpoints", "correlation", "sensitivity"]),
    ]
