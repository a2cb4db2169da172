"""The exact course of a trial whose every state, at every analysis, can be listed.

Given a state, the chance of each earlier one does not depend on the true rate. So one pass finds
how likely a trial in each state is to be still going, for all scenarios at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from postdesign.arrays import Floats
from postdesign.method.looks.decision import CERTAIN

_LOWEST = -1.0  # no calibrated threshold is lower


@dataclass(frozen=True)
class States:
    """At one analysis. `wins` and `survives` are a `Gate`'s, as logits."""

    chances: Floats  # by scenario and state, if no trial ever stopped
    origins: Floats  # by earlier state and state: the chance of the first, given the second
    wins: Floats
    survives: Floats


def stopping(
    course: Sequence[States], thresholds: Floats, *, futility: bool
) -> tuple[Floats, Floats]:
    """The chances of stopping for success and for futility, by analysis, scenario and logit γ."""
    going, successes, futile = np.ones((len(thresholds), 1)), [], []
    for states in course:
        arriving = going @ states.origins
        wins = states.wins >= thresholds[:, None]
        quits = ~wins & (states.survives < thresholds[:, None]) & futility
        successes.append(states.chances @ (arriving * wins).T)
        futile.append(states.chances @ (arriving * quits).T)
        going = arriving * ~(wins | quits)
    return np.array(successes), np.array(futile)


def score_chances(
    course: Sequence[States], band: tuple[float, float], futility: Sequence[bool]
) -> tuple[Floats, list[Floats]]:
    """Each possible score within the band, one below and one above it, and their chances.

    `futility` says for each scenario whether its trials heed that rule.
    """
    low, high = (band[0] if band[0] > -np.inf else _LOWEST), min(band[1], CERTAIN - 1)
    every = np.concatenate([each for s in course for each in (s.wins, s.survives)])
    inside = np.unique(every[(low <= every) & (every <= high)])
    thresholds = np.append(inside, np.nextafter(high, np.inf))
    rates = {heeds: stopping(course, thresholds, futility=heeds)[0] for heeds in set(futility)}
    reached = (rates[heeds][:, index].sum(axis=0) for index, heeds in enumerate(futility))
    chances = [-np.diff(each, prepend=1, append=0) for each in reached]
    return np.array([-CERTAIN, *inside, CERTAIN]), chances
