"""The design on exact operating characteristics, where every outcome can be listed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Floats
from postdesign.method.criteria import (
    MAX_THRESHOLD,
    ROUNDING_LOSS,
    TIE_TOLERANCE,
    Criteria,
    succeeds,
)
from postdesign.method.sizes import Sizes

# With rare events a run is thousands of sizes long, and one more subject changes almost nothing.
_STRIDES_IN_A_RUN = 200
_ROOM = 0.1  # on the logit scale
_DRIFT = 2.0  # well above the most that a fixed rule's power moves, for each run of sizes


@dataclass(frozen=True)
class Outcomes:
    """Each possible result of a trial: its logit, and its probability in each scenario.

    A logit may be given as ±inf where it is known to lie outside the band that was asked for.
    """

    logits: Floats
    nulls: list[Floats]
    alternative: Floats


Band = tuple[float, float]  # the lowest and the highest logit that must be known exactly


class Enumerate(Protocol):
    """A way to list the outcomes of a trial at any size."""

    def __call__(self, n: int, band: Band) -> Outcomes:
        """Return the outcomes at size n, with exact logits at least inside the band."""

    def bands(self, n: int, alpha: float, expected: float) -> Iterable[Band]:
        """Yield bands in which to seek the γ that holds α, the last of which surely has it."""


def widening_bands(expected: float) -> list[Band]:
    """Return ever wider bands around a guess at the threshold, since narrow ones cost less."""
    return [(expected - reach, expected + reach) for reach in (0.15, 1.0, np.inf)]


@dataclass(frozen=True)
class Rule:
    """The most powerful admissible threshold at one size."""

    n: int
    gamma: float
    power: float
    type1: list[float]


def exact_design(
    outcomes: Enumerate, criteria: Criteria, sizes: Sizes, *, guess: int, threshold: float, run: int
) -> tuple[Rule, int] | None:
    """The smallest design near `guess`, and the size from which all larger ones work too.

    Power rises and falls with n, so the scan goes on until `run` sizes in a row agree.
    """
    rules: dict[int, Rule] = {}

    def surplus(n: int) -> float:
        nonlocal threshold
        if n not in rules:
            rules[n] = best_rule(outcomes, n, criteria, threshold)
            threshold = min(float(logit(rules[n].gamma)), MAX_THRESHOLD)
        return rules[n].power - criteria.power + 1e-12

    def scan(here: int, there: int) -> None:
        """Try the sizes between, unless both ends are too far from the target to drift across."""
        ends, drift = (surplus(here), surplus(there)), _DRIFT * abs(there - here) / run
        if abs(there - here) > 1 and not (min(ends) > drift or max(ends) < -drift):
            scan(here, (here + there) // 2)
            scan((here + there) // 2, there)

    def smallest_enough() -> int:
        return min((n for n in rules if surplus(n) >= 0), default=guess + 1)

    def largest_short() -> int:
        return max((n for n in rules if surplus(n) < 0), default=sizes.smallest - 1)

    stride = max(1, run // _STRIDES_IN_A_RUN)
    low = high = guess
    surplus(guess)
    while low > max(sizes.smallest, smallest_enough() - run):
        scan(low, low := max(low - stride, sizes.smallest))
    while high < largest_short() + run:
        if high + stride > min(sizes.largest, 4 * guess + 4 * run):
            return None
        scan(high, high := high + stride)
    return rules[smallest_enough()], largest_short() + 1


def sizes_scanned(run: int) -> int:
    """About how many sizes `exact_design` tries."""
    return min(3 * run, 4 * _STRIDES_IN_A_RUN)


def best_rule(outcomes: Enumerate, n: int, criteria: Criteria, expected: float) -> Rule:
    """`expected` is a guess at the threshold: only logits near it need computing."""
    gamma = criteria.gamma
    if gamma is not None:
        listed = outcomes(n, (logit(gamma), logit(gamma)))
    else:
        assert criteria.alpha is not None
        for band in outcomes.bands(n, criteria.alpha, expected):
            listed = outcomes(n, band)
            if (gamma := _calibrated(listed, criteria.alpha, band)) is not None:
                break
    assert gamma is not None
    passing = succeeds(listed.logits, gamma)
    type1 = [float(weights[passing].sum()) for weights in listed.nulls]
    return Rule(n, gamma, float(listed.alternative[passing].sum()), type1)


def with_room(outcomes: Enumerate, rule: Rule, criteria: Criteria) -> Rule:
    """The same rule with γ raised past outcomes too rare to matter, as far as the power allows.

    An approximate posterior is a little off, and an exact one must still refuse the same outcomes.
    """
    if criteria.gamma is not None or rule.gamma == 0.5:
        return rule
    low = float(logit(rule.gamma))
    listed = outcomes(rule.n, (low, low + _ROOM))
    within = np.flatnonzero((low <= listed.logits) & (listed.logits <= low + _ROOM))
    within = within[np.argsort(listed.logits[within])]
    *type1, power = (np.cumsum(each[within]) for each in [*listed.nulls, listed.alternative])
    is_spare = np.max([*type1, power], axis=0) <= ROUNDING_LOSS
    kept = within[~is_spare | (rule.power - power < criteria.power)]
    high = listed.logits[kept].min(initial=low + _ROOM)
    if not len(within) or high <= listed.logits[within[0]] + TIE_TOLERANCE:
        return rule
    gamma = _shortest_between(expit(low + (high - low) / 3), expit(high - (high - low) / 3))
    return best_rule(outcomes, rule.n, replace(criteria, gamma=gamma), low)


def _calibrated(listed: Outcomes, alpha: float, band: Band) -> float | None:
    """The lowest γ that holds every null to α, or None if the band is too narrow to tell."""
    order = np.argsort(-listed.logits)
    descending = listed.logits[order]
    type1 = np.max([np.cumsum(weights[order]) for weights in listed.nulls], axis=0)
    first_refused = min(int(np.sum(type1 <= alpha + 1e-12)), len(order) - 1)
    refused = descending[first_refused]
    if refused < 0 and band[0] <= 0 <= band[1]:
        return 0.5
    if not band[0] <= refused <= band[1]:
        return None
    accepted = descending[descending > refused + TIE_TOLERANCE].min(initial=np.inf)
    if accepted > band[1]:
        return None
    if refused > MAX_THRESHOLD:
        return 1.0
    return _shortest_between(
        expit(refused + TIE_TOLERANCE / 4), expit(accepted - TIE_TOLERANCE / 4)
    )


def _shortest_between(low: float, high: float) -> float:
    middle = float(low + high) / 2
    return next((g for d in range(4, 16) if low < (g := round(middle, d)) < high), middle)
