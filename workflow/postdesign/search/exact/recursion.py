"""Exact chances of stopping at each analysis, for a trial whose results can all be listed.

A result is a pair of sufficient statistics: the control arm's total and the treated arm's. The
chance of stopping at an analysis is a sum, over the results that stop there, of

    P(result, if no trial ever stopped) × P(no earlier stop | result).

Given an arm's total, the chance of each earlier total depends neither on the true rate nor on the
other arm. So the second factor is the same in all scenarios, and one pass through the analyses
computes it for all of them. A look that stops enrolment leads to a final analysis of its own, which
is a branch off that pass.

A `course` is the sequence of a trial's analyses, each as `States`. A `threshold` is the logit of
the final γ, which sets the rules at every analysis. A trial's score is the logit of the highest γ
at which it succeeds.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from postdesign.arrays import Floats
from postdesign.trial.conduct.decision import CERTAIN, Endings
from postdesign.trial.success import TIE_TOLERANCE

_LOWEST_LOGIT = -1.0  # where a band with no lower end starts; no calibrated threshold is lower


@dataclass(frozen=True)
class States:
    """The results that are possible at one analysis, and the decisions that they lead to.

    An array of results has a row for each control total and a column for each treated total. A
    single-arm trial has one row.

    Attributes
    ----------
    chances
        The chance of each result if no trial ever stopped, with a first axis for the scenarios.
    origins
        For the control and the treated arm, the chance of each total at the previous analysis (by
        row), given each total at this one (by column).
    wins
        The logit of the highest γ at which each result stops the trial for success.
    survives
        The logit of the highest γ at which each result does not stop the trial for futility.
    closes
        The logit of the highest γ at which each result stops enrolment.
    followed
        The final analysis that follows if enrolment stops here, if it can. Its `origins` lead back
        to this analysis.
    """

    chances: Floats
    origins: tuple[Floats, Floats]
    wins: Floats
    survives: Floats
    closes: Floats
    followed: "States | None" = None

    def arriving(self, earlier: Floats) -> Floats:
        """Return, for each result, the chance that it came from some of the earlier results.

        `earlier` has the share of each of those results that leads on to this analysis.
        """
        control, treated = self.origins
        return control.T @ earlier @ treated

    def chance_of(self, shares: Floats) -> Floats:
        """Return each scenario's chance of these shares of the results."""
        return np.tensordot(self.chances, shares)


def stopping(course: Sequence[States], threshold: float, *, futility: bool) -> Endings:
    """Return the chances of ending in each way at this logit of γ, by analysis and scenario.

    `futility` says whether trials obey the rule for futility. Success is judged first, and then
    the rule to stop enrolling.
    """
    going, endings = np.ones((1, 1)), Endings(*np.zeros((4, len(course), len(course[0].chances))))
    for k, states in enumerate(course):
        # For each result, the chance that a trial with that result has not stopped earlier.
        arriving, wins = states.arriving(going), states.wins >= threshold
        closes = ~wins & (states.closes >= threshold)
        is_futile = ~wins & (states.survives < threshold) & futility
        endings.successes[k] += states.chance_of(arriving * wins)
        endings.futile[k] += states.chance_of(arriving * is_futile)
        if end := states.followed:
            followed, fails = end.arriving(arriving * closes), end.wins < threshold
            endings.closed[k] = end.chance_of(followed)
            endings.failed[k] = end.chance_of(followed * fails)
            endings.successes[k] += end.chance_of(followed * ~fails)
            endings.futile[-1] += end.chance_of(followed * fails * (end.survives < threshold))
        going = arriving * ~(wins | closes | is_futile)
    return endings


def success_chances(course: Sequence[States], threshold: float, heeds: Sequence[bool]) -> Floats:
    """Return each scenario's chance of success at any analysis, at this logit of γ.

    `heeds` says, for each scenario, whether its trials stop for futility.
    """
    rates = {
        futility: stopping(course, threshold, futility=futility).successes.sum(axis=0)
        for futility in set(heeds)
    }
    return np.array([rates[futility][scenario] for scenario, futility in enumerate(heeds)])


def score_chances(
    course: Sequence[States], band: tuple[float, float], heeds: Sequence[bool]
) -> tuple[Floats, list[Floats]]:
    """Return the possible scores in increasing order, and each scenario's chances of them.

    The chance of success at a threshold is the chance of a score at or above it, so the differences
    between successive thresholds give the distribution of the score. Each threshold costs a pass
    through the trial. So only the scores in `band`, a range of logits, are told apart: all lower
    ones count as −`CERTAIN`, and all higher ones as `CERTAIN`.

    `heeds` says, for each scenario, whether its trials stop for futility.
    """
    low, high = (band[0] if band[0] > -np.inf else _LOWEST_LOGIT), min(band[1], CERTAIN - 1)
    inside = _scores_between(course, low, high)
    thresholds = np.append(inside, np.nextafter(high, np.inf))
    reached = np.array([success_chances(course, threshold, heeds) for threshold in thresholds])
    chances = -np.diff(reached, axis=0, prepend=1, append=0)
    return np.array([-CERTAIN, *inside, CERTAIN]), list(chances.T)


def deciding_band(
    course: Sequence[States], alpha: float, heeds: Sequence[bool]
) -> tuple[float, float]:
    """Return the highest score that must fail if α is to hold, and the next score above it.

    The calibrated logit of γ lies between the two. The first is 0, for γ = 0.5, if no score above
    that must fail. The last scenario is H1, and the others are nulls. Each score that is tried
    costs a pass through the whole trial, and two arms have thousands of scores, so this bisects.
    """

    def holds_alpha(threshold: float) -> bool:
        return bool(success_chances(course, threshold, heeds)[:-1].max() <= alpha + 1e-12)

    scores = _scores_between(course, 0, CERTAIN - 1)
    refused = bisect_left(scores, True, key=holds_alpha)
    low = scores[refused - 1] if refused else 0.0
    return low, scores[scores > low + TIE_TOLERANCE].min(initial=np.inf)


def _scores_between(course: Sequence[States], low: float, high: float) -> Floats:
    """Return, in order, each logit of γ in this range at which some decision changes."""
    analyses = [*course, *(states.followed for states in course if states.followed)]
    every = np.concatenate([x.ravel() for s in analyses for x in (s.wins, s.survives, s.closes)])
    return np.unique(every[(low <= every) & (every <= high)])
