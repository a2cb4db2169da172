"""The false discovery rate and the mean power of many endpoints, as scores that a search can read.

The search takes a rate at γ to be the share of the trials whose score reaches γ. Here each trial
gives a fraction, and not a yes or a no. So the mean of those fractions is found at every γ, and
scores are placed so that they have that very distribution. A single score describes no one trial.

A fraction varies less than a yes or a no with the same mean. So the binomial intervals that are
then given for these rates, and for n and γ, are wider than they need be.
"""

import numpy as np

from postdesign.arrays import Floats, Mask
from postdesign.trial.conduct.conduct import Conduct
from postdesign.trial.conduct.decision import CERTAIN
from postdesign.trial.runs import Run
from postdesign.trial.trials import Trials


class DiscoveryConduct(Conduct):
    """The conduct of a trial with one analysis, whose endpoints are each judged by the same γ."""

    counts_trials = False
    has_smooth_scores = False

    def scores(self, run: Run, trials: Trials) -> Floats:
        """Return scores that give the false discovery rate in `h0`, and else the mean power."""
        key = run.purpose, run.scenario.id, run.n, len(trials)
        if key not in self._scores:
            logits = np.array([own.final["logit"] for own in trials.claims])
            is_true = np.zeros(logits.shape, bool)
            if run.scenario.role == "h0":
                for claim, own in zip(self._layout.claims, trials.claims, strict=True):
                    is_true[claim.index] = claim.model.h1.contains(own.theta)
            # A failed posterior counts against the design: as a false claim, or as a missed effect.
            worst = np.where(~is_true & (run.scenario.role == "h0"), CERTAIN, -CERTAIN)
            logits = np.where(np.isfinite(logits), logits.clip(-CERTAIN, CERTAIN), worst)
            in_order = (
                false_discovery_scores(logits, is_true)
                if run.scenario.role == "h0"
                else np.sort(logits, axis=None)[len(logits) // 2 :: len(logits)]
            )
            # Shuffled, any part of them is a fair sample.
            self._scores[key] = np.random.default_rng(0).permutation(in_order)
        return self._scores[key]


def false_discovery_scores(logits: Floats, is_true: Mask) -> Floats:
    """Return a score for each trial, such that the share which reach a γ is the rate at that γ.

    Both arguments are by claim and trial. Where the rate happens to be higher at a higher γ, that
    higher rate is given, since no scores can give a rate that rises with γ.

    Examples
    --------
    Both trials make a true claim from the logit 3 down, and a false one from 2 or from 1 down. So
    the rate is 1/4 at the logit 2, and 1/2 at 1. Half of the scores reach each, to the nearest one.

    >>> false_discovery_scores(np.array([[3.0, 3], [2, 1]]), np.array([[True] * 2, [False] * 2]))
    array([  2., -40.])
    """
    claims, trials = logits.shape
    by_rank = np.argsort(-logits, axis=0)
    false_share = np.take_along_axis(~is_true, by_rank, 0).cumsum(axis=0) / np.c_[1 : claims + 1]
    changes = np.diff(false_share, axis=0, prepend=0).ravel()
    thresholds = np.take_along_axis(logits, by_rank, 0).ravel()
    order = np.argsort(-thresholds)
    thresholds, totals = thresholds[order], changes[order].cumsum()
    is_last_of_tie = np.append(thresholds[1:] < thresholds[:-1], True)
    reached = np.searchsorted(
        np.maximum.accumulate(totals[is_last_of_tie]), np.arange(trials) + 0.5
    )
    return np.append(thresholds[is_last_of_tie], -CERTAIN)[reached]
