"""Scores for trials that can succeed at one threshold γ, and yet fail at a lower one.

The search assumes that a trial succeeds at every γ up to its score. That is not so if a lower γ can
end the trial early, and badly: by letting an arm that does not count win first, or by stopping
enrolment with subjects who then fall short. A range of γ in which a trial fails, below one in which
it succeeds, is called a hole here.
"""

from collections.abc import Iterable

import numpy as np

from postdesign.arrays import Floats
from postdesign.trial.conduct.decision import CERTAIN

# A range of the logit of γ for each trial, which leaves out its lower end and holds its upper end.
Span = tuple[Floats | float, Floats | float]


def scores(successes: Iterable[Span]) -> Floats:
    """Return a score for each trial, given the ranges in which it succeeds, from the lowest up.

    As many of the scores reach a γ as there are trials that succeed at it, or at a higher γ if
    those are more. A range whose ends cross is empty.
    """
    best: Floats | float = -CERTAIN  # the highest logit at which each trial has succeeded so far
    holes = []
    for low, high in successes:
        is_gain = high > np.maximum(low, best)
        # If the range starts above the earlier successes, the gap between them is a hole.
        bottoms, tops = (np.broadcast_to(end, is_gain.shape) for end in (best, low))
        holes.append(np.array([bottoms, tops])[:, is_gain & (tops > bottoms)])
        best = np.where(is_gain, high, best)
    return _less_holes(np.asarray(best), *np.hstack(holes))


def _less_holes(best: Floats, bottoms: Floats, tops: Floats) -> Floats:
    """Return the scores, lowered to allow for the ranges of γ in which a trial fails after all.

    A trial succeeds up to the logit `best`, except in any hole, which runs from a bottom (excluded)
    to a top. Taking `best` as its score would overstate the successes there.

    The search needs only the number of successes at each γ, not which trials they are. So this
    counts them from the highest γ down: each `best` adds one, a hole's top takes one away, and its
    bottom adds one back. No set of scores can give a count that falls as γ falls, so the running
    maximum of the count is used. A score is placed wherever that maximum rises, and the scores are
    dealt to the trials in the order of `best`. A single score may therefore not describe its trial.

    `best` has a value for each trial. `bottoms` and `tops` have a value for each hole, in any
    trial.

    Examples
    --------
    Three trials succeed up to the logits 5, 3 and 1, but the first fails between 2 and 4. At the
    logits 5, 4, 3, 2 and 1, there are then 1, 0, 1, 2 and 3 successes. The running maximum is 1, 1,
    1, 2 and 3, which rises at 5, 2 and 1.

    >>> _less_holes(np.array([5.0, 3.0, 1.0]), bottoms=np.array([2.0]), tops=np.array([4.0]))
    array([5., 2., 1.])
    """
    if not len(tops):
        return best
    values = np.concatenate([tops, bottoms, best])
    order = np.argsort(-values, kind="stable")
    counts = np.maximum.accumulate(np.where(order < len(tops), -1, 1).cumsum().clip(0))
    scores = np.empty_like(best)
    scores[np.argsort(-best, kind="stable")] = values[order][np.diff(counts, prepend=0) > 0]
    return scores
