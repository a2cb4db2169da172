"""The sections `looks` and `futility`, and the checks that they fit together.

A look is an analysis of the data so far. At an interim look, the trial may stop early for success
or for futility.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError, model_validator

from postdesign.study.fields import (
    Bound,
    Checked,
    Flag,
    Positive,
    Probability,
    Section,
    Share,
    Threshold,
    choice,
    number,
    one_or_many,
    schema_of,
    whole,
)
from postdesign.study.source import Source

MAX_ANALYSES = 100
# How the thresholds for success vary over the looks. The first is the default.
SHAPES = ("obrien_fleming", "pocock", "constant", "none")
OUTCOMES, ENROLLED = "outcomes", "enrolled"  # whom the size of a look counts

ByLook = float | tuple[float | None, ...]  # one value for all, or one for each interim look


def _by_look_parser(kind: Any) -> Callable[[Any], Any]:
    """Return a parser for one value of the type `kind`, or for a list with one for each look.

    A list becomes a tuple, in which None marks a look that the rule skips.
    """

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


def _parse_success(value: Any) -> Any:
    """Parse `looks.success`: the name of a shape, one threshold, or a list of thresholds."""
    if value is None:
        raise ValueError("has no value. For no early success, write none.")
    is_word = isinstance(value, str) and value.strip()[:1].isalpha() and "(" not in value
    parse = choice(*SHAPES).func if is_word else _by_look_parser(Threshold)
    return parse(value)  # type: ignore[call-arg]


def _parse_times(value: Any) -> tuple[float, ...]:
    """Parse `looks.at`: one or more positive numbers, in increasing order."""
    times = _by_look_parser(Positive)(value if isinstance(value, list) else [value])
    if not times or None in times:
        raise ValueError("needs a number for each interim look, such as [0.5, 0.75].")
    if len(times) >= MAX_ANALYSES:
        raise ValueError(f"has {len(times)} looks, over the limit of {MAX_ANALYSES - 1}.")
    for before, after in pairwise(times):
        if after <= before:
            raise ValueError(f"must be in increasing order, but {after:g} follows {before:g}.")
    return times


def _by_look_schema(kind: Any) -> dict[str, Any]:
    """Return the JSON Schema for one value of `kind`, or a list of such values and nulls."""
    entry = {"anyOf": [schema_of(kind), {"type": "null"}]}
    return {"anyOf": [schema_of(kind), {"type": "array", "items": entry}]}


# A number may be written as text, so without this a misspelt shape would pass for a threshold.
_NO_WORD = {"not": {"type": "string", "pattern": "^[A-Za-z_ ]+$"}}
_SUCCESS = {"anyOf": [{"enum": list(SHAPES)}, _by_look_schema(Threshold) | _NO_WORD]}
_Levels = Annotated[
    ByLook, Checked(_by_look_parser(Probability), schema=_by_look_schema(Probability))
]


class Allocation(Section):
    """The key `looks.allocation`: how each look changes the chances of the next subjects' arms.

    An arm's chance is in proportion to its probability of being the best, raised to `power`, but
    is at least `floor`.
    """

    power: Annotated[float, number("from 0 to 10", least=0, most=10)] = 0.5
    floor: Share = 0.0


class Looks(Section):
    """The section `looks`: when the interim analyses come, and their thresholds for success.

    Attributes
    ----------
    at
        The times of the interim analyses, as fractions of the final size, or as whole numbers of
        controls. They may be whole numbers of events if the study fixes the final number.
    count
        The number of equally spaced analyses, the final one included. It is an alternative to `at`.
    by
        Whom the size of a look counts: those whose outcome is due, or all those who are enrolled.
    success
        One of `SHAPES`, or a fixed threshold for all interim analyses, or a threshold for each.
    stop_enrolling
        Enrolment stops if those enrolled, once followed to the end, have at least this predictive
        probability of success. It is one number, or one for each interim analysis.
    allocation
        The rule by which each look changes the allocation, if it does.
    """

    at: Annotated[
        tuple[float, ...], Checked(_parse_times, schema=one_or_many(schema_of(Positive)))
    ] = ()
    count: Annotated[int, whole(1, MAX_ANALYSES)] | None = None
    by: Annotated[str, choice(OUTCOMES, ENROLLED)] = OUTCOMES
    success: Annotated[str | ByLook, Checked(_parse_success, schema=_SUCCESS)] = SHAPES[0]
    stop_enrolling: _Levels | None = None
    allocation: Allocation | None = None

    @model_validator(mode="before")
    @classmethod
    def _success_waits_for_the_follow_up(cls, written: Any) -> Any:
        """Let a trial that can stop enrolling declare no early success, unless its study asks."""
        may_stop_enrolling = isinstance(written, dict) and written.get("stop_enrolling") is not None
        return {"success": "none"} | written if may_stop_enrolling else written

    @property
    def interim(self) -> int:
        """The number of interim analyses, which leaves out the final analysis."""
        return self.count - 1 if self.count else len(self.at)

    @property
    def whole_numbers(self) -> tuple[int, ...]:
        """The number of controls or events at each interim analysis, if `at` gives those."""
        return tuple(map(int, self.at)) if self.at and self.at[-1] >= 1 else ()

    def fractions(self, final: int) -> list[Fraction]:
        """Return the time of every analysis as an exact fraction of the last, ending with 1.

        `final` is the count of controls or events at the final analysis. It is used only if `at`
        holds whole numbers.
        """
        if self.count:
            return [Fraction(k + 1, self.count) for k in range(self.count)]
        divisor = final if self.whole_numbers else 1
        return [*(Fraction(t).limit_denominator(10**9) / divisor for t in self.at), Fraction(1)]


class Futility(Section):
    """The section `futility`: when the trial is stopped because success has become unlikely.

    Each level is one number for all looks, or one for each interim look.

    Attributes
    ----------
    posterior
        The trial stops if the posterior probability of H1 is below this level.
    predictive
        The trial stops if the predictive probability of success at the final analysis is below this
        level.
    lower, upper
        Bounds on the estimand that `posterior` uses in place of the bounds of H1.
    binding
        Whether the type I error is computed on the assumption that these stops are obeyed.
    """

    posterior: _Levels | None = None
    predictive: _Levels | None = None
    lower: Bound | None = None
    upper: Bound | None = None
    binding: Flag = False

    @classmethod
    def rule_keys(cls) -> list[str]:
        """Return the keys that each give the levels of one rule. The others qualify those rules."""
        return [key for key in cls.model_fields if key not in ("lower", "upper", "binding")]

    @property
    def levels(self) -> dict[str, ByLook]:
        """The levels of each rule that the study states, by its key."""
        return {key: value for key, value in self if key in self.rule_keys() and value is not None}

    @property
    def has_bounds(self) -> bool:
        """Whether the rule `posterior` is about an interval other than H1."""
        return self.lower is not None or self.upper is not None


def by_look(value: ByLook | None, interim: int) -> tuple[float | None, ...]:
    """Return a value for each of the `interim` looks, repeating a single value for all of them."""
    return value if isinstance(value, tuple) else (value,) * interim


def check_looks(looks: Looks, final: int | None, final_key: str, source: Source) -> None:
    """Refuse a schedule of interim analyses that is missing, given twice, or impossible.

    Looks that are written as whole numbers count toward `final`, the number of controls or events
    at the final analysis, which is None if the study leaves it open. `final_key` is its key.
    """
    if bool(looks.at) == bool(looks.count):
        problem = "needs one of `at`, the interim looks, and `count`, the number of equal analyses."
        raise source.error(("looks",), problem)
    if not looks.at or looks.at[-1] < 1:
        return
    is_whole = all(time == int(time) for time in looks.at)
    if looks.at[-1] == (final if is_whole else 1):
        problem = "lists the interim looks alone. Leave out the last, which is the final analysis."
    elif not is_whole:
        problem = "must be all fractions below 1, or all whole numbers."
    elif final is None and final_key == "targets.events":
        problem = f"has numbers of events, which need {final_key}. Or write fractions, such as 0.5."
    elif final and looks.at[-1] > final:
        problem = f"has a look at {looks.at[-1]:,.0f}, after the end at {final_key} = {final:,}."
    else:
        return
    raise source.error(("looks", "at"), problem)


def check_rules(looks: Looks, futility: Futility | None, source: Source) -> None:
    """Refuse an incomplete rule, or a list that lacks one entry for each interim look."""
    lists: dict[tuple[str, str], Any] = {
        ("looks", key): getattr(looks, key) for key in ("success", "stop_enrolling")
    }
    if looks.stop_enrolling is not None and not (looks.interim and looks.by == ENROLLED):
        problem = "needs interim looks that count those enrolled. Add `by: enrolled` to looks."
        raise source.error(("looks", "stop_enrolling"), problem)
    if futility:
        if not futility.levels:
            choices = " or for ".join(futility.rule_keys())
            raise source.error(("futility",), f"needs a level for {choices}.")
        if futility.has_bounds and futility.posterior is None:
            problem = "has bounds, which only `posterior` uses. Add its level, or remove them."
            raise source.error(("futility",), problem)
        if futility.predictive is not None and not looks.interim:
            problem = "applies at interim looks, and the study has none. Add looks."
            raise source.error(("futility", "predictive"), problem)
        lists |= {("futility", key): levels for key, levels in futility.levels.items()}
    for key, value in lists.items():
        if isinstance(value, tuple) and len(value) != looks.interim:
            raise source.error(
                key,
                f"needs one entry for each interim look, so {looks.interim}, but has {len(value)}. "
                "The final analysis has none, and null skips a look.",
            )
