"""The kinds of value that the keys of a study take, as pydantic validators.

A value arrives as text from a YAML file, or as a Python object from a dict. Each validator accepts
both, and words its error to follow the key's name, as in "must be above 0, not -1."
"""

import math
import operator
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, model_validator

from postdesign.errors import StudyError
from postdesign.study.distributions import Distribution
from postdesign.study.source import suggest
from postdesign.study.true_values import TrueValue, parse_true_value
from postdesign.study.values import parse_distribution, parse_number

MAX_CLAIMS = 20  # treated arms, endpoints, or further criteria
MAX_ENDPOINTS = 100  # in a study that holds the false discovery rate
ANY, ALL = "any", "all"  # the values of `targets.power_for`, other than a claim's name


class Section(BaseModel):
    """The base class of a study's sections. A section is immutable, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_is_default(cls, value: Any) -> Any:
        """Read a section with nothing under it as one that leaves every key at its default."""
        return {} if value is None else value


@dataclass(frozen=True)
class Checked(PlainValidator):
    """A validator, together with the part of its check that a JSON Schema can express."""

    schema: dict[str, Any] = field(default_factory=dict, hash=False)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return dict(self.schema)


NUMBER = {"type": ["number", "string"]}  # text may be arithmetic, a percentage or a distribution
# Each keyword of `number`, with its name in a JSON Schema and the comparison that it stands for.
_LIMITS = {
    "above": ("exclusiveMinimum", operator.gt),
    "least": ("minimum", operator.ge),
    "below": ("exclusiveMaximum", operator.lt),
    "most": ("maximum", operator.le),
}


def number(expected: str, **limits: float) -> Checked:
    """Return a validator for a finite number within limits.

    `above` and `below` are strict limits, and `least` and `most` are inclusive. `expected`
    describes the range in words, to follow "must be" in the error.
    """

    def accepts(x: float) -> bool:
        return math.isfinite(x) and all(_LIMITS[k][1](x, limit) for k, limit in limits.items())

    def validate(value: object) -> float:
        parsed = parse_number(value)
        if not accepts(parsed):
            hint = ""
            if 1 < parsed < 100 and accepts(parsed / 100):
                hint = f" For {parsed:g} percent, write {parsed / 100:g} or {parsed:g}%."
            raise ValueError(f"must be {expected}, not {value}.{hint}")
        return parsed

    return Checked(validate, schema=NUMBER | {_LIMITS[k][0]: limit for k, limit in limits.items()})


def schema_of(kind: Any) -> dict[str, Any]:
    """Return the JSON Schema of an annotated type from this module, such as `Probability`."""
    return kind.__metadata__[0].schema


def one_or_many(one: dict[str, Any]) -> dict[str, Any]:
    """Return a JSON Schema that accepts either one value of a schema or a list of such values."""
    return {"anyOf": [one, {"type": "array", "items": one}]}


def whole_number(value: object, low: int, high: int) -> int:
    """Parse a whole number from `low` to `high` inclusive, or raise a ValueError.

    Text such as `10.000` is refused, since it means ten to some readers and ten thousand to others.
    """
    text = str(value).strip()
    # Digits go straight to int, since a float would round a long seed.
    parsed = int(text) if text.isdecimal() and len(text) < 40 else parse_number(value)
    if not (low <= parsed <= high and parsed == int(parsed)):
        raise ValueError(f"must be a whole number from {low:,} to {high:,}, not {value}.")
    if isinstance(value, str) and text[-4:] == ".000":
        raise ValueError(f"'{value}' is ambiguous. Write it with no point and no separator.")
    return int(parsed)


def whole_argument(name: str, value: object, low: int, high: int) -> int:
    """Parse a whole-number argument of a function or command, and name it in any `StudyError`."""
    try:
        return whole_number(value, low, high)
    except ValueError as error:
        raise StudyError(f"{name}: {error}") from None


def whole(low: int, high: int) -> Checked:
    """Return a validator for a whole number from `low` to `high` inclusive."""
    schema = {"type": ["integer", "string"], "minimum": low, "maximum": high}
    return Checked(lambda value: whole_number(value, low, high), schema=schema)


def choice(*choices: str) -> Checked:
    """Return a validator for one of these lower-case words, which may be written in any case."""

    def validate(value: object) -> str:
        word = _text(value).strip().lower()
        if word not in choices:
            raise ValueError(f"'{value}' is not known. {suggest(word, choices)}")
        return word

    return Checked(validate, schema={"enum": list(choices)})


def _flag(value: object) -> bool:
    """Parse true, yes, false or no, in any letter case."""
    words = {"true": True, "yes": True, "false": False, "no": False}
    if (word := str(value).strip().lower()) not in words:
        raise ValueError(f"must be true or false, not {value}.")
    return words[word]


def _text(value: object) -> str:
    """Return a single value as text, and refuse one that is blank, a list or a mapping."""
    if value is None or isinstance(value, dict | list) or not str(value).strip():
        raise ValueError("must be text. Put it in quotes if it holds a colon or brackets.")
    return str(value)


TEXT = {"type": ["string", "number"]}
Text = Annotated[str, Checked(_text, schema=TEXT)]
Word = Annotated[
    str, Checked(lambda value: _text(value).strip().lower(), schema={"type": "string"})
]
Flag = Annotated[bool, Checked(_flag, schema={"enum": [True, False, "yes", "no"]})]
Bound = Annotated[float, Checked(parse_number, schema=NUMBER)]  # it may be infinite
Finite = Annotated[float, number("a finite number")]
Positive = Annotated[float, number("above 0", above=0)]
NonNegative = Annotated[float, number("0 or more", least=0)]
Probability = Annotated[float, number("between 0 and 1", above=0, below=1)]
Share = Annotated[float, number("at least 0 and below 1", least=0, below=1)]
Value = Annotated[Distribution, Checked(parse_distribution, schema=NUMBER)]
InTruth = Annotated[TrueValue, Checked(parse_true_value, schema=NUMBER)]
Threshold = Annotated[float, number("at least 0.5 and below 1", least=0.5, below=1)]


def claim_names(value: object, most: int = MAX_CLAIMS) -> tuple[str, ...]:
    """Parse the list of names of the treated arms or the endpoints.

    The names must differ from each other, and from the reserved words any, all and control.
    """
    if not isinstance(value, list) or not 1 <= len(value) <= most:
        raise ValueError(f"must list from 1 to {most} names, such as [low, high].")
    if None in value:
        raise ValueError("has an empty name. If one is the word null, put it in quotes.")
    names = tuple(_text(name).strip() for name in value)
    for index, name in enumerate(names):
        if name.lower() in (ANY, ALL, "control"):
            raise ValueError(f"'{name}' is a reserved name. Choose another.")
        if name in names[:index]:
            raise ValueError(f"has '{name}' twice. Rename one.")
    return names
