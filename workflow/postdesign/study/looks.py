"""The keys of a trial that can stop early, and whether they fit together."""

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from postdesign.study.fields import (
    Bound,
    Checked,
    Flag,
    Positive,
    Probability,
    Section,
    Threshold,
    choice,
    one_or_many,
    schema_of,
    whole,
)
from postdesign.study.source import Source

MAX_ANALYSES = 100
SHAPES = ("obrien_fleming", "pocock", "constant", "none")

ByLook = float | tuple[float | None, ...]  # one value for all, or one for each interim look


def _each(kind: Any) -> Callable[[Any], Any]:
    """Reads one value, or a list in which null skips a look."""

    def one(value: Any, place: str = "") -> float:
        try:
            return TypeAdapter(kind).validate_python(value)
        except ValidationError as error:
            raise ValueError(f"{place}{error.errors()[0]['ctx']['error']}") from None

    def validate(value: Any) -> Any:
        if not isinstance(value, list):
            return one(value)
        entries = enumerate(value, 1)
        return tuple(None if v is None else one(v, f"entry {k} ") for k, v in entries)

    return validate


def _success(value: Any) -> Any:
    if value is None:
        raise ValueError("has no value. For no early success, write none.")
    is_word = isinstance(value, str) and value.strip()[:1].isalpha() and "(" not in value
    return (choice(*SHAPES).func if is_word else _each(Threshold))(value)  # type: ignore[call-arg]


def _places(value: Any) -> tuple[float, ...]:
    places = _each(Positive)(value if isinstance(value, list) else [value])
    if not places or None in places:
        raise ValueError("needs a number for each interim look, such as [0.5, 0.75].")
    if len(places) >= MAX_ANALYSES:
        raise ValueError(f"has {len(places)} looks, over the limit of {MAX_ANALYSES - 1}.")
    for before, after in pairwise(places):
        if after <= before:
            raise ValueError(f"must be in increasing order, but {after:g} follows {before:g}.")
    return places


def _by_look_schema(kind: Any) -> dict[str, Any]:
    each = {"anyOf": [schema_of(kind), {"type": "null"}]}
    return {"anyOf": [schema_of(kind), {"type": "array", "items": each}]}


_NO_WORD = {"not": {"type": "string", "pattern": "^[A-Za-z_ ]+$"}}
_SUCCESS = {"anyOf": [{"enum": list(SHAPES)}, _by_look_schema(Threshold) | _NO_WORD]}
_Levels = Annotated[ByLook, Checked(_each(Probability), schema=_by_look_schema(Probability))]


class Looks(Section):
    at: Annotated[tuple[float, ...], Checked(_places, schema=one_or_many(schema_of(Positive)))] = ()
    count: Annotated[int, whole(1, MAX_ANALYSES)] | None = None
    success: Annotated[str | ByLook, Checked(_success, schema=_SUCCESS)] = SHAPES[0]

    @property
    def interim(self) -> int:
        return self.count - 1 if self.count else len(self.at)

    def fractions(self, final: int | None) -> list[Fraction]:
        """Of every analysis. `final` is what looks that are whole numbers are a part of."""
        if self.count:
            return [Fraction(k + 1, self.count) for k in range(self.count)]
        divisor = final if final and self.at and self.at[-1] >= 1 else 1
        return [*(Fraction(t).limit_denominator(10**9) / divisor for t in self.at), Fraction(1)]


class Futility(Section):
    posterior: _Levels | None = None
    predictive: _Levels | None = None
    lower: Bound | None = None
    upper: Bound | None = None
    binding: Flag = False

    @property
    def has_bounds(self) -> bool:
        return self.lower is not None or self.upper is not None


def by_look(value: ByLook | None, interim: int) -> tuple[float | None, ...]:
    return value if isinstance(value, tuple) else (value,) * interim


def check_looks(looks: Looks, final: int | None, final_key: str, source: Source) -> None:
    """`final` is the value of `final_key`, which whole-numbered looks count toward."""
    if bool(looks.at) == bool(looks.count):
        problem = "needs one of `at`, the interim looks, and `count`, the number of equal analyses."
        raise source.error(("looks",), problem)
    if not looks.at or looks.at[-1] < 1:
        return
    is_whole = all(place == int(place) for place in looks.at)
    if looks.at[-1] == (final if is_whole else 1):
        problem = "lists the interim looks alone. Leave out the last, which is the final analysis."
    elif not is_whole:
        problem = "must be all fractions below 1, or all whole numbers."
    elif final is None:
        problem = f"has whole numbers, which need {final_key}. Or write fractions, such as 0.5."
    elif looks.at[-1] > final:
        problem = f"has a look at {looks.at[-1]:,.0f}, after the end at {final_key} = {final:,}."
    else:
        return
    raise source.error(("looks", "at"), problem)


def check_rules(looks: Looks, futility: Futility | None, source: Source) -> None:
    lists: dict[tuple[str, str], Any] = {("looks", "success"): looks.success}
    if futility:
        if futility.posterior is None and futility.predictive is None:
            raise source.error(("futility",), "needs a level for posterior or for predictive.")
        if futility.has_bounds and futility.posterior is None:
            problem = "has bounds, which only `posterior` uses. Add its level, or remove them."
            raise source.error(("futility",), problem)
        if futility.predictive is not None and not looks.interim:
            problem = "applies at interim looks, and the study has none. Add looks."
            raise source.error(("futility", "predictive"), problem)
        lists |= {("futility", key): getattr(futility, key) for key in ("posterior", "predictive")}
    for key, value in lists.items():
        if isinstance(value, tuple) and len(value) != looks.interim:
            raise source.error(
                key,
                f"needs one entry for each interim look, so {looks.interim}, but has {len(value)}. "
                "The final analysis has none, and null skips a look.",
            )
