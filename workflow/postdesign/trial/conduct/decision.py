"""The decision rule of a trial with interim analyses, or "looks".

One number, the final threshold γ, sets the rule at every analysis. The search must try many values
of γ, and following every simulated trial through its looks for each of them would be slow. But a
higher γ never turns a failure into a success. So each trial can be reduced to a score: the logit of
the highest γ at which it succeeds. The trial succeeds at γ exactly if its score is at least
logit(γ), and the search treats the scores as it would the posterior probabilities of a trial with
no looks. With one analysis, the score is simply the logit of P(H1 | data).

Two scales are used. The rules at the looks work in z = Φ⁻¹(P), where P is a posterior probability
or γ. The final analysis and the scores are logits. Arrays have a value for each trial.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from postdesign.arrays import Floats, Integers, Mask
from postdesign.numerics.probits import logit_of, z_of
from postdesign.trial.success import succeeds

# The decisions on a real trial, or on one of its claims. docs/analysis.md says what each means.
SUCCESS, FAILURE, FUTILE, CONTINUE = "success", "failure", "futility", "continue"
INCONCLUSIVE, STOP_ENROLLING = "inconclusive", "stop_enrolling"
ESTIMATED = "estimated"  # in place of a decision, if the study tests nothing

CERTAIN = 40.0  # the score of a trial that succeeds at every γ; −CERTAIN, of one that never does
# Caps a look's threshold at P = 1 − 1.3e-12; a higher one could not be written down.
_HIGHEST_Z = 7.0
_TIE = 1e-9  # added to z, so that a probability on a threshold reaches it however it was rounded


class LookScores(NamedTuple):
    """The values of γ at which one look stops each trial, given as Φ⁻¹(γ).

    A value is ±inf where the decision does not depend on γ.

    Attributes
    ----------
    wins
        The highest Φ⁻¹(γ) at which the look stops the trial for success.
    survives
        The highest Φ⁻¹(γ) at which the look does not stop the trial for futility. It can depend on
        γ because a higher γ lowers the predictive probability of success.
    closes
        The highest Φ⁻¹(γ) at which the look stops enrolment. Only `whole_trial.py` acts on it.
    """

    wins: Floats | float
    survives: Floats | float
    closes: Floats | float = -math.inf


class Endings(NamedTuple):
    """The chances that a trial ends in each way at each analysis, the final one included.

    Attributes
    ----------
    successes
        The chance of a success there, or of one that follows a stop to enrolment there.
    futile
        The chance of a stop for futility there. Any no-go counts at the final analysis.
    closed, failed
        The chance that enrolment stops there, and the chance that it does and the trial then fails.
    """

    successes: Floats
    futile: Floats
    closed: Floats
    failed: Floats


@dataclass(frozen=True)
class LookRule:
    """The rules for success and futility at one analysis, in terms of z = Φ⁻¹(P).

    With the defaults, the analysis stops no trial.

    Attributes
    ----------
    ratio
        The trial succeeds if z ≥ ratio × Φ⁻¹(γ). It is None if the threshold does not follow γ.
    threshold
        The fixed z that success needs, if there is no `ratio`.
    floor
        The trial is futile if the z of the posterior probability is below this.
    chance
        The trial is futile if its predictive probability of success at the final analysis is below
        this probability.
    enough
        Enrolment stops if the predictive probability of success with those enrolled is at least
        this probability.
    """

    ratio: float | None = None
    threshold: float = math.inf
    floor: float = -math.inf
    chance: float | None = None
    enough: float | None = None

    def success_z(self, gamma: float) -> float:
        """Return the z that success needs at this analysis, if the final threshold is γ."""
        if self.ratio is None:
            return self.threshold
        return min(self.ratio * float(ndtri(gamma)), _HIGHEST_Z)

    def wins(self, z: Floats) -> Floats:
        """Return the highest Φ⁻¹(γ) at which a trial with each z succeeds at this analysis."""
        if self.ratio is None:
            return np.where(z + _TIE > self.threshold, np.inf, -np.inf)
        return np.where(z >= _HIGHEST_Z, np.inf, (z + _TIE) / self.ratio)

    def survives(self, z: Floats, final_z: Floats | float = math.inf) -> Floats:
        """Return the highest Φ⁻¹(γ) at which a trial with each z is not futile at this analysis.

        `final_z` is the highest z that the trial will reach at the final analysis with a predictive
        probability of at least `chance`. It is infinite if there is no such rule. A trial below the
        `floor` is futile at every γ.
        """
        return np.where(z + _TIE < self.floor, -np.inf, final_z + _TIE)

    def closes(self, followed_z: Floats) -> Floats:
        """Return the highest Φ⁻¹(γ) at which each trial stops enrolling at this analysis.

        `followed_z` is the highest z that those enrolled will reach, once they are followed to the
        end, with a predictive probability of at least `enough`.
        """
        return followed_z + _TIE


def reaches(z: Floats, probability: float) -> Mask:
    """Return whether Φ(z) is at least `probability`, counting a tie within rounding error."""
    return z + _TIE > ndtri(probability)


def scores(looks: Iterable[LookScores], final: Floats) -> Floats:
    """Return each trial's score: the logit of the highest γ at which it succeeds at any analysis.

    `looks` are the interim analyses in order, and `final` is the logit of P(H1 | data) at the final
    analysis. Scores are clipped to ±`CERTAIN`.

    For example, take one look with a ratio of 1.4 and no rule for futility. A trial with z = 2.8 at
    the look and z = 1.5 at the end stops early if Φ⁻¹(γ) ≤ 2.8 / 1.4 = 2, and at any higher γ it
    fails at the end too. Its score is the logit of Φ(2), which is 3.76.
    """
    (last,) = deque(_combined_looks(looks), 1)
    return _final_scores(last, final)


def cumulative_scores(
    looks: Iterable[LookScores], final: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield, for each analysis, the values of γ at which each trial has been decided by then.

    Each item is a pair of logits: of the highest γ at which the trial has succeeded, and of the
    highest at which it has either succeeded or is still going. So it is still going for a γ between
    the two. At the final analysis, both are the trial's score.
    """
    so_far = _combined_looks(looks)
    last = next(so_far)
    for last in so_far:
        won = logit_of(last.wins).clip(-CERTAIN, CERTAIN)
        yield won, np.maximum(won, logit_of(last.survives).clip(max=CERTAIN))
    yield (won := _final_scores(last, final)), won


def _combined_looks(looks: Iterable[LookScores]) -> Iterator[LookScores]:
    """Yield the first k looks combined into one equivalent look, for k = 0, 1, 2 and so on.

    A trial wins at a look only if it survived all the earlier ones. It need not survive that look
    itself, since success is judged before futility.
    """
    yield (past := LookScores(-math.inf, math.inf))
    for look in looks:
        wins = np.maximum(past.wins, np.minimum(past.survives, look.wins))
        yield (past := LookScores(wins, np.minimum(past.survives, look.survives)))


def _final_scores(so_far: LookScores, final: Floats) -> Floats:
    """Return the scores, from the combined interim looks and the logits at the final analysis."""
    at_the_end = np.minimum(logit_of(so_far.survives), final)
    return np.maximum(logit_of(so_far.wins), at_the_end).clip(-CERTAIN, CERTAIN)


def stops(looks: Iterable[LookScores], final: Floats, gamma: float) -> tuple[Integers, Mask]:
    """Follow each trial at one γ, and return the analysis at which it ends and whether it succeeds.

    Analyses are counted from 0. `looks` are the interim analyses in order, and `final` is the logit
    of P(H1 | data) at the final analysis.
    """
    z, ends = ndtri(gamma), np.zeros(len(final), int)
    is_going, has_won = np.ones(len(final), bool), np.zeros(len(final), bool)
    for look in looks:
        has_won |= is_going & (look.wins >= z)
        is_going &= ~has_won & (look.survives >= z)
        ends += is_going
    return ends, has_won | (is_going & succeeds(final, gamma))


def is_no_go(look: LookRule, final: Floats) -> Mask:
    """Return whether each trial meets the rule for futility at the final analysis.

    `look` is the rule at that analysis. `final` is the logit of the posterior probability by which
    futility is judged, which may have other bounds than H1. Success is not considered here,
    although it takes precedence.
    """
    if look.floor == -math.inf:
        return np.zeros(len(final), bool)
    return look.survives(z_of(final)) == -np.inf
