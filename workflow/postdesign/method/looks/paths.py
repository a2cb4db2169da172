"""The exact course of a trial whose every result, at every analysis, can be listed.

A result is a pair: the control arm's total and the treated arm's. Given an arm's total, the chance
of each earlier total depends neither on the true rate nor on the other arm. So one pass finds how
likely a trial with each result is to be still going, for all scenarios at once.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from postdesign.arrays import Floats
from postdesign.method.criteria import TIE_TOLERANCE
from postdesign.method.looks.decision import CERTAIN

_LOWEST = -1.0  # no calibrated threshold is lower


@dataclass(frozen=True)
class States:
    """The possible results at one analysis, with a row for each control and a column for each
    treated total. A single-arm trial has one row.

    Attributes
    ----------
    chances
        The chance of each result in each scenario, if no trial ever stopped.
    origins
        For the control and the treated arm, the chance of each total at the analysis before (by
        row), given each total at this one (by column).
    wins, survives
        The logit of the highest γ at which a result stops the trial for success, and of the
        highest at which it does not stop it for futility.
    """

    chances: Floats
    origins: tuple[Floats, Floats]
    wins: Floats
    survives: Floats


def stopping(
    course: Sequence[States], threshold: float, *, futility: bool
) -> tuple[Floats, Floats]:
    """Return the chances of stopping for success and for futility, by analysis and scenario.

    `threshold` is the logit of γ, and `futility` says whether trials heed that rule.
    """
    going, successes, futile = np.ones((1, 1)), [], []
    for states in course:
        control, treated = states.origins
        arriving = control.T @ going @ treated
        wins = states.wins >= threshold
        quits = ~wins & (states.survives < threshold) & futility
        successes.append(np.tensordot(states.chances, arriving * wins))
        futile.append(np.tensordot(states.chances, arriving * quits))
        going = arriving * ~(wins | quits)
    return np.array(successes), np.array(futile)


def success_chances(course: Sequence[States], threshold: float, heeds: Sequence[bool]) -> Floats:
    """Return each scenario's chance of success at any analysis, at this logit of γ.

    `heeds` says, for each scenario, whether its trials stop for futility.
    """
    rates = {each: stopping(course, threshold, futility=each)[0].sum(axis=0) for each in set(heeds)}
    return np.array([rates[each][scenario] for scenario, each in enumerate(heeds)])


def score_chances(
    course: Sequence[States], band: tuple[float, float], heeds: Sequence[bool]
) -> tuple[Floats, list[Floats]]:
    """Return the possible scores, and each scenario's chances of them.

    All scores below the band count as one, and so do all above it.
    """
    low, high = (band[0] if band[0] > -np.inf else _LOWEST), min(band[1], CERTAIN - 1)
    inside = _scores_between(course, low, high)
    thresholds = np.append(inside, np.nextafter(high, np.inf))
    reached = np.array([success_chances(course, threshold, heeds) for threshold in thresholds])
    chances = -np.diff(reached, axis=0, prepend=1, append=0)
    return np.array([-CERTAIN, *inside, CERTAIN]), list(chances.T)


def deciding_band(
    course: Sequence[States], alpha: float, heeds: Sequence[bool]
) -> tuple[float, float]:
    """Return the highest score that γ must refuse to hold α, and the next score above it.

    The last scenario is the alternative, and the others are nulls. Each score that is tried costs
    a pass through the whole trial, and two arms have thousands of scores, so this bisects.
    """

    def holds_alpha(threshold: float) -> bool:
        return bool(success_chances(course, threshold, heeds)[:-1].max() <= alpha + 1e-12)

    scores = _scores_between(course, 0, CERTAIN - 1)
    refused = bisect_left(scores, True, key=holds_alpha)
    low = scores[refused - 1] if refused else 0.0
    return low, scores[scores > low + TIE_TOLERANCE].min(initial=np.inf)


def _scores_between(course: Sequence[States], low: float, high: float) -> Floats:
    """Return, in order, each logit of γ in this range at which some decision changes."""
    every = np.concatenate([each.ravel() for s in course for each in (s.wins, s.survives)])
    return np.unique(every[(low <= every) & (every <= high)])
