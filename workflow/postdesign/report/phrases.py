"""Numbers, hypotheses and lists, as a sentence quotes them."""

import re

from postdesign.numerals import threshold
from postdesign.records import Claim


def rate(value: float) -> str:
    return f"{value:.4f}" if value >= 0.01 or value == 0 else f"{value:#.3g}"


def estimand(hypothesis: Claim) -> str:
    return hypothesis.estimand.replace("_", " ")


def claim(hypothesis: Claim) -> str:
    """H1, as an inequality."""
    name = estimand(hypothesis)
    lower, upper = (b if b is None else f"{b:.8g}" for b in (hypothesis.lower, hypothesis.upper))
    if lower and upper:
        return f"{lower} < {name} < {upper}"
    return f"{name} > {lower}" if lower else f"{name} < {upper}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def further(hypothesis: Claim) -> list[tuple[str, str]]:
    """Each further criterion, as an inequality and the probability that it needs."""
    return [
        (claim(hypothesis.updated(lower=each.lower, upper=each.upper)), threshold(each.probability))
        for each in hypothesis.also
    ]


def rule(hypothesis: Claim, gamma: str) -> str:
    needed = [(claim(hypothesis), gamma), *further(hypothesis)]
    return listed([f"P({statement} | data) ≥ {level}" for statement, level in needed])


def scenario(name: str) -> str:
    """A user's name is quoted, since it need not fit into the sentence."""
    return name if re.fullmatch(r"h[01](-\d+)?( \(.*\))?|other-\d+", name) else f"'{name}'"
