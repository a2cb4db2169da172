"""Numbers, hypotheses and lists, as a sentence quotes them."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal

from postdesign.numerals import listed, number, threshold
from postdesign.records import ByLook, Ends, StatedHypothesis

MOST_LISTED = 14  # analyses; of more, only the first and last ones are written out


def rate(value: float) -> str:
    """Write a probability to four decimals, or to three significant digits if it is under 0.01."""
    return f"{value:.4f}" if value >= 0.01 or value == 0 else f"{value:#.3g}"


def percent(value: float) -> str:
    """Write a probability as a percentage, with the digits that `rate` gives it."""
    return f"{Decimal(rate(value)).scaleb(2):f}%"


def exact_percent(value: float) -> str:
    """Write a target or a share that the study states as a percentage, as in "2.5%"."""
    return f"{Decimal(number(value)).scaleb(2):f}%"


def as_sentence(text: str) -> str:
    """Give a user's text a capital and a full stop, unless it is empty or has them."""
    return capitalised(text) + ("" if not text or text.rstrip("\"')”’")[-1:] in ".!?。" else ".")


def rate_range(interval: Ends) -> str:
    """Write an interval of probabilities, as in "0.7860 to 0.8111"."""
    low, high = interval
    return f"{rate(low)} to {rate(high)}"


def with_interval(value: float, interval: Ends) -> str:
    """Write a probability with its interval, or with "(exact)" if the interval has no width."""
    low, high = interval
    return f"{rate(value)} ({'exact' if low == high else rate_range(interval)})"


def plural(noun: str, count: int) -> str:
    """Add an "s" to a noun if there is more than one of the thing."""
    return f"{noun}s" if count > 1 else noun


def estimand(hypothesis: StatedHypothesis) -> str:
    """Name the estimand of a hypothesis, as in "hazard ratio"."""
    return hypothesis.estimand.replace("_", " ")


def with_unit(label: str, hypothesis: StatedHypothesis, unit: str | None) -> str:
    """Add any unit to a label for the estimand, as in "difference (kg)". A ratio has none."""
    is_relative = {"ratio", "lift"} & set(estimand(hypothesis).split())
    return f"{label} ({unit})" if unit and not is_relative else label


def capitalised(text: str) -> str:
    """Begin a text with a capital, and leave the rest of it as the user wrote it."""
    return text[:1].upper() + text[1:]


def claim(hypothesis: StatedHypothesis) -> str:
    """Write H1 as an inequality, as in "difference > 0"."""
    if hypothesis.best:
        return "the arm is the best"
    name = estimand(hypothesis)
    lower, upper = (b if b is None else f"{b:.8g}" for b in (hypothesis.lower, hypothesis.upper))
    if lower and upper:
        return f"{lower} < {name} < {upper}"
    return f"{name} > {lower}" if lower else f"{name} < {upper}"


def further_criteria(
    hypothesis: StatedHypothesis, say: Callable[[StatedHypothesis], str] = claim
) -> list[tuple[str, str]]:
    """Return what success needs beside H1, as `say` writes it, with its posterior probabilities."""
    return [
        (say(hypothesis.updated(lower=each.lower, upper=each.upper)), threshold(each.probability))
        for each in hypothesis.also
    ]


def scenario(name: str) -> str:
    """Name a scenario. A name that the user chose is quoted, since it may not fit the sentence."""
    return name if re.fullmatch(r"h[01](-\d+)?( \(.*\))?|other-\d+", name) else f"'{name}'"


def beside(probability: float, level: float | None) -> str:
    """Write a probability with enough digits to be neither 0 nor 1, and on its side of `level`.

    For example, 0.97499 beside a threshold of 0.975 must not be rounded to 0.9750.
    """
    for digits in range(4, 13):
        shown = round(probability, digits)
        is_on_its_side = level is None or (shown >= level) == (probability >= level)
        if 0 < shown < 1 and is_on_its_side:
            return f"{shown:.{digits}f}"
    if probability > 1 - 1e-12:
        return "nearly 1"
    return "nearly 0" if probability < 1e-12 else repr(probability)


def levels_by_look(levels: ByLook) -> str:
    """Write one threshold, or one for each look, as in "0.1 at look 1 and 0.2 at look 2"."""
    if not isinstance(levels, Sequence):
        return threshold(levels)
    used = {k: threshold(level) for k, level in enumerate(levels, 1) if level is not None}
    if len(set(used.values())) != 1:
        return abridged([f"{level} at look {k}" for k, level in used.items()] or ["0"])
    (level,) = set(used.values())
    where = f" at {plural('look', len(used))} {abridged(list(map(str, used)))}"
    return level + (where if len(used) < len(levels) else "")


def abridged(items: list[str]) -> str:
    """List the items, or only the first two and the last if there are many."""
    return listed(items) if len(items) <= MOST_LISTED else f"{items[0]}, {items[1]}, …, {items[-1]}"
