"""How a trial with several claims ends, and the one score for each trial that the search needs.

A claim is that one treated arm works, or that one endpoint is met. Each claim is first followed
through the analyses as if it were alone. This module combines the results. The trial has an aim,
such as making any of the claims or all of them, and it ends once the aim is met or can no longer be
met.

A score is the logit of the highest threshold γ at which a claim is made, or a trial succeeds.
Arrays about claims have a row for each claim and a column for each trial.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from postdesign.arrays import Floats, Integers, Mask
from postdesign.trial.conduct import holes
from postdesign.trial.conduct.decision import CERTAIN
from postdesign.trial.layout.aim import Aim


@dataclass(frozen=True)
class Course:
    """The way in which each trial ended, at one γ. Analyses are counted from 0.

    Attributes
    ----------
    ends
        The analysis at which each trial ended.
    leaves
        The last analysis that each claim took part in, by claim and trial.
    made
        Whether each claim was made, by claim and trial.
    is_futile
        Whether the claims that were found futile put each trial's aim out of reach.
    is_followed
        Whether each trial only stopped enrolling where it `ends`, and was then followed to a final
        analysis of those enrolled.
    """

    ends: Integers
    leaves: Integers
    made: Mask
    is_futile: Mask
    is_followed: Mask


def follow(ends: Integers, has_won: Mask, is_futile: Mask, aim: Aim) -> Course:
    """Return how each trial ends, given how each of its claims would end alone.

    `ends`, `has_won` and `is_futile` give the analysis at which each claim alone would stop, and
    whether in success or in futility. The trial ends once its aim is met or can no longer be met. A
    claim that would have been decided later than that is neither made nor futile.
    """
    never = np.iinfo(ends.dtype).max
    met = aim.when(np.where(has_won, ends, never))
    lost = aim.of(np.where(has_won, never, ends))
    last = np.minimum(met, lost)
    is_decided_in_time = ends <= last
    is_hopeless = ~aim.of(~(is_futile & is_decided_in_time))
    made = has_won & is_decided_in_time
    return Course(last, np.minimum(ends, last), made, is_hopeless, np.zeros(len(last), bool))


def scores(
    cumulative_scores: Iterable[Sequence[tuple[Floats, Floats]]], counted: Aim, aim: Aim
) -> Floats:
    """Return scores whose distribution gives the rate at which the `counted` claims are made.

    A trial's score is normally the logit of the highest γ at which it succeeds. But here a trial
    can fail at a lower γ too: another arm may then win at an earlier analysis, and end the trial
    before a counted arm has won. `holes.py` says how the scores allow for that.

    Parameters
    ----------
    cumulative_scores
        For each analysis and then each claim, a pair of logits for each trial: of the highest γ at
        which the claim has been made by then, and of the highest at which it has not been lost.
    counted
        The claims that count as a success in this scenario, such as any false claim in a null.
    aim
        The claims that end the trial, which cannot know which of them are true.
    """
    return holes.scores(_successful_ranges(cumulative_scores, counted, aim))


def _successful_ranges(
    cumulative_scores: Iterable[Sequence[tuple[Floats, Floats]]], counted: Aim, aim: Aim
) -> Iterator[holes.Span]:
    """Yield the logits of γ at which each trial reaches an analysis, and has the counted claims."""
    # A trial is still going between these logits: its aim is met below them, and lost above.
    going: holes.Span = -CERTAIN, CERTAIN
    for by_claim in cumulative_scores:
        won, not_lost = zip(*by_claim, strict=True)
        yield going[0], np.minimum(counted.of(won), going[1])
        going = aim.of(won), aim.of(not_lost)
