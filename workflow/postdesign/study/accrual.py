"""The rate at which subjects enter a trial, which may change with time as sites open."""

import math
from dataclasses import dataclass
from typing import Annotated

from postdesign.study.distributions import Distribution
from postdesign.study.fields import NUMBER, Checked
from postdesign.study.stepwise import Stepwise, is_by_time
from postdesign.study.true_values import ingredients, is_fixed, parse_true_value


@dataclass(frozen=True)
class AccrualRate:
    """The number of subjects who enter in a unit of time, over all arms, in each of some periods.

    `starts` has the date on which each period starts, counted from the start of accrual. The last
    period lasts until the trial is full. A constant rate has one period.
    """

    starts: tuple[float, ...]
    rates: tuple[float, ...]

    @property
    def periods(self) -> list[tuple[float, float]]:
        """The start and the rate of each period."""
        return list(zip(self.starts, self.rates, strict=True))

    def entering(self, date: float, duration: float) -> float:
        """Return how many subjects enter in a stretch of this duration, which starts on `date`."""
        edges = [min(max(start - date, 0), duration) for start in (*self.starts, math.inf)]
        return sum(rate * (edges[k + 1] - edges[k]) for k, rate in enumerate(self.rates))

    def date_of(self, subjects: float) -> float:
        """Return the date by which this many subjects have entered."""
        start, rate = [each for each in self.periods if self.entering(0, each[0]) <= subjects][-1]
        return start + (subjects - self.entering(0, start)) / rate


def _read_rate(written: object) -> AccrualRate:
    """Parse `model.accrual_rate`: a positive number, or one for each period."""
    advice = "To let it change with time, write {from 0: 5, from 6: 20}."
    if isinstance(written, dict | list) and not is_by_time(written):
        raise ValueError(f"must be a number. {advice}")
    value = parse_true_value(written)
    if not (is_fixed(value) and isinstance(value, Distribution | Stepwise)):
        raise ValueError(f"must be a number, not the distribution {value}.")
    rates = tuple(each.arguments[0] for each in ingredients(value))
    if min(rates) <= 0:
        raise ValueError(f"must be above 0, not {min(rates):g}.")
    return AccrualRate(value.starts if isinstance(value, Stepwise) else (0.0,), rates)


_ONE_RATE = NUMBER | {"exclusiveMinimum": 0}
_SCHEMA = {"anyOf": [_ONE_RATE, {"type": "object", "additionalProperties": _ONE_RATE}]}
StatedRate = Annotated[AccrualRate, Checked(_read_rate, schema=_SCHEMA)]
