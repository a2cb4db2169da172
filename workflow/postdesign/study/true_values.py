"""What a scenario may give a parameter.

That is usually a number or a design prior. It may also change with time, have a probability for
each level of an outcome, or describe several visits. Any of those is made of independent numbers or
distributions, which are here called its ingredients.
"""

from postdesign.study.distributions import Distribution
from postdesign.study.shares import LevelShares, parse_shares
from postdesign.study.stepwise import Stepwise, parse_stepwise
from postdesign.study.values import parse_distribution
from postdesign.study.visits import OverVisits, parse_over_visits

TrueValue = Distribution | Stepwise | LevelShares | OverVisits
# Advice for a list or a mapping that stands where it cannot.
OTHER_FORMS = (
    "With model.treatments, an effect may also be a mapping: {low: 0.2, high: 0.4}. What changes "
    "with time is written {from 0: 1, from 4: 0.6}."
)


def parse_true_value(value: object) -> TrueValue:
    """Return the value that is written, or raise a ValueError that can follow the key's name."""
    several = parse_stepwise(value) or parse_over_visits(value) or parse_shares(value)
    return several or parse_distribution(value)


def ingredients(value: TrueValue) -> tuple[Distribution, ...]:
    """Return the numbers or distributions that a value is made of. Most values are their own."""
    return (value,) if isinstance(value, Distribution) else value.ingredients


def is_fixed(value: TrueValue) -> bool:
    """Tell whether a value is the same in every simulated trial, with no design prior in it."""
    return all(each.is_constant for each in ingredients(value))
