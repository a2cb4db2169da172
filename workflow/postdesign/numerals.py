"""Numbers as a sentence quotes them: never in exponent form, and never with rounding noise."""

import math
from decimal import Decimal

_MOST_DIGITS = 12  # a number with more was computed, and not written by a person or chosen as γ
_MOST_DECIMALS = 15


def number(value: float) -> str:
    """Write a number in full if it is short, and otherwise to six significant digits."""
    return _plain(value if _is_short(value) else float(f"{value:.6g}"))


def threshold(probability: float) -> str:
    """Write a probability in full if it is short, or to five digits of its distance from 0 or 1."""
    distance = min(probability, 1 - probability)
    if _is_short(probability) or distance <= 0:
        return _plain(probability)
    return _plain(round(probability, min(4 - math.floor(math.log10(distance)), _MOST_DECIMALS)))


def _is_short(value: float) -> bool:
    return float(f"{value:.{_MOST_DIGITS}g}") == value


def _plain(value: float) -> str:
    return f"{Decimal(repr(float(value))).normalize():f}"
