"""The design from exact error rates, for a trial whose outcomes can all be listed.

Each possible outcome has a logit of P(H1 | data) and a probability in each scenario, so the power
and the type I error are sums, with no simulation error. With interim analyses, an outcome's logit
is its score: the logit of the highest threshold γ at which the trial succeeds.

With discrete data, the power rises and falls with n in a sawtooth, so bisection could miss the
smallest n. `exact_design` scans the sizes instead, until a whole run of consecutive sizes agree.

Computing every outcome's posterior is costly, and most outcomes are far from the threshold. So a
listing is asked for a band of logits. It must be exact inside the band, and for any other outcome
it need only say on which side it lies.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Floats
from postdesign.search.goal import Goal
from postdesign.trial.layout.sizes import Sizes
from postdesign.trial.success import MAX_THRESHOLD, ROUNDING_LOSS, TIE_TOLERANCE, succeeds

# The scan crosses a run of sizes in about this many strides, if the run is long. With rare events a
# run has thousands of sizes, and one more subject changes almost nothing.
_STRIDES_IN_A_RUN = 200
_MAX_RAISE = 0.1  # on the logit scale: `with_safety_margin` raises the threshold by less than this
_MAX_DRIFT = 2.0  # well above the most that a fixed rule's power changes over one run of sizes


@dataclass(frozen=True)
class Outcomes:
    """Every possible outcome of a trial at one size.

    Attributes
    ----------
    logits
        Each outcome's logit of P(H1 | data). It may be given as ±inf if it is known to lie outside
        the band that was asked for.
    nulls, alternative
        Each outcome's probability under each null, and under H1.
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
        """Yield bands in which to look for the γ that holds α. The last one surely contains it.

        `expected` is a guess at the logit of that γ.
        """


def widening_bands(expected: float) -> list[Band]:
    """Return ever wider bands around a guess at the logit of γ, since narrow ones cost less."""
    return [(expected - half_width, expected + half_width) for half_width in (0.15, 1.0, np.inf)]


@dataclass(frozen=True)
class Rule:
    """A decision rule at one size, with its exact error rates.

    Attributes
    ----------
    n, gamma
        The size, and the threshold that P(H1 | data) must reach. A γ of 1 means that no threshold
        that can be written down holds α.
    power
        The chance of success under H1.
    type1
        The chance of success under each null.
    """

    n: int
    gamma: float
    power: float
    type1: list[float]


def exact_design(
    outcomes: Enumerate, goal: Goal, sizes: Sizes, *, guess: int, threshold: float, run: int
) -> tuple[Rule, int] | None:
    """Return the smallest design near `guess`, and the size from which all larger ones work too.

    The power rises and falls with n, so a size can work although the next does not. The scan goes
    down from `guess` until `run` sizes in a row fall short, and up until `run` sizes in a row work.
    Sizes beyond those runs are taken to agree with them.

    Parameters
    ----------
    outcomes
        Lists the outcomes at any size.
    goal, sizes
        What a design must meet, and the sizes that it may take.
    guess, threshold
        Approximate values of n and of the logit of γ, from which the scan starts.
    run
        A number of consecutive sizes that covers one rise and fall of the power.

    Returns
    -------
    tuple or None
        The rule at the smallest size that works, and the size after the largest that falls short.
        It is None if the scan would pass 4 × (guess + run), or the largest size allowed.
    """
    rules: dict[int, Rule] = {}

    def excess_power(n: int) -> float:
        """Return the power at n less its target. Each new γ is the guess for the next size."""
        nonlocal threshold
        if n not in rules:
            rules[n] = best_rule(outcomes, n, goal, threshold)
            threshold = min(float(logit(rules[n].gamma)), MAX_THRESHOLD)
        return rules[n].power - goal.power + 1e-12

    def scan(here: int, there: int) -> None:
        """Evaluate both sizes, and those between unless the power cannot cross its target there."""
        ends = (excess_power(here), excess_power(there))
        drift = _MAX_DRIFT * abs(there - here) / run
        if abs(there - here) > 1 and not (min(ends) > drift or max(ends) < -drift):
            scan(here, (here + there) // 2)
            scan((here + there) // 2, there)

    def smallest_enough() -> int:
        return min((n for n in rules if excess_power(n) >= 0), default=guess + 1)

    def largest_short() -> int:
        return max((n for n in rules if excess_power(n) < 0), default=sizes.smallest - 1)

    stride = max(1, run // _STRIDES_IN_A_RUN)
    low = high = guess
    excess_power(guess)
    while low > max(sizes.smallest, smallest_enough() - run):
        scan(low, low := max(low - stride, sizes.smallest))
    while high < largest_short() + run:
        if high + stride > min(sizes.largest, 4 * guess + 4 * run):
            return None
        scan(high, high := high + stride)
    return rules[smallest_enough()], largest_short() + 1


def sizes_scanned(run: int) -> int:
    """Return about how many sizes `exact_design` tries for this `run`, to judge its cost."""
    return min(3 * run, 4 * _STRIDES_IN_A_RUN)


def best_rule(outcomes: Enumerate, n: int, goal: Goal, expected: float) -> Rule:
    """Return the most powerful rule at size n that holds α, or the rule with the fixed γ.

    `expected` is a guess at the logit of γ. A good guess saves time, since only the logits near the
    threshold need computing.
    """
    gamma = goal.gamma
    if gamma is not None:
        listed = outcomes(n, (logit(gamma), logit(gamma)))
    else:
        assert goal.alpha is not None
        for band in outcomes.bands(n, goal.alpha, expected):
            listed = outcomes(n, band)
            if (gamma := _calibrated_gamma(listed, goal.alpha, band)) is not None:
                break
    assert gamma is not None
    passing = succeeds(listed.logits, gamma)
    type1 = [float(weights[passing].sum()) for weights in listed.nulls]
    return Rule(n, gamma, float(listed.alternative[passing].sum()), type1)


def with_safety_margin(outcomes: Enumerate, rule: Rule, goal: Goal) -> Rule:
    """Return the rule with γ raised past outcomes too rare to matter, as far as the power allows.

    An approximate posterior is a little off. If γ lay just above an outcome that must fail, an
    exact analysis of the real trial could let that outcome succeed, and the type I error would pass
    α. Raising γ leaves a margin for this. The outcomes given up may have a probability of
    `ROUNDING_LOSS` in each scenario, and the power must still meet its target.

    The rule is unchanged if γ is fixed or 0.5, or if no outcome can be given up.
    """
    if goal.gamma is not None or rule.gamma == 0.5:
        return rule
    low = float(logit(rule.gamma))
    listed = outcomes(rule.n, (low, low + _MAX_RAISE))
    within = np.flatnonzero((low <= listed.logits) & (listed.logits <= low + _MAX_RAISE))
    within = within[np.argsort(listed.logits[within])]
    *type1, power = (np.cumsum(each[within]) for each in [*listed.nulls, listed.alternative])
    is_negligible = np.max([*type1, power], axis=0) <= ROUNDING_LOSS
    kept = within[~is_negligible | (rule.power - power < goal.power)]
    high = listed.logits[kept].min(initial=low + _MAX_RAISE)
    if not len(within) or high <= listed.logits[within[0]] + TIE_TOLERANCE:
        return rule
    gamma = shortest_between(expit(low + (high - low) / 3), expit(high - (high - low) / 3))
    return best_rule(outcomes, rule.n, replace(goal, gamma=gamma), low)


def _calibrated_gamma(listed: Outcomes, alpha: float, band: Band) -> float | None:
    """Return a γ that lets as many outcomes succeed as α allows in every null.

    Outcomes are accepted from the highest logit down, until one would take a type I error past α. γ
    goes strictly between that outcome and the lowest accepted one, but is never below 0.5. The
    result is 1 if the refused outcome is above `MAX_THRESHOLD`, and None if the band is too narrow
    to tell.
    """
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
    return shortest_between(expit(refused + TIE_TOLERANCE / 4), expit(accepted - TIE_TOLERANCE / 4))


def shortest_between(low: float, high: float, decimals: int = 4) -> float:
    """Return the midpoint, rounded to the fewest decimals that keep it inside, or to `decimals`."""
    middle = float(low + high) / 2
    return next((g for d in range(decimals, 16) if low < (g := round(middle, d)) < high), middle)
