"""The groups of neighbouring trials, from each of which one is fitted, and the variance they add.

A group's weight is the number of replicates that its fitted trial stands for. The group has
`DRAWN_PER_REPLICATE` times as many trials. All arrays are in the order of the cheap scores.
"""

import numpy as np

from postdesign.arrays import Floats, Integers
from postdesign.trial.screened_runs import DRAWN_PER_REPLICATE

# However sure the cheap score is, so many fits remain to show where it errs. One such error moves a
# type I error of 0.025 in 10,000 replicates by under two standard errors.
MOST_WEIGHT = 25
# The share of a plain run's variance that the groups may add. Drawing more trials than replicates
# has saved a little more than this, which leaves room for an error in the chances.
_SPARE_VARIANCE = 0.9 * (1 - 1 / DRAWN_PER_REPLICATE)
_WEIGHTS_IN_DOUBT = np.geomspace(MOST_WEIGHT, 0.3, 30)  # those tried where the doubt is greatest


def group_weights(chances: Floats, plain_variances: Floats) -> Integers:
    """Return the weights of the largest groups that keep the rates as precise as a plain run's.

    As in Neyman's allocation, a trial's chance of being fitted is in proportion to the standard
    deviation of its success, at the threshold where that counts for most.

    Parameters
    ----------
    chances
        The chance that each trial succeeds, with a row for each threshold.
    plain_variances
        For each threshold, the variance of one plain trial's success.
    """
    replicates = chances.shape[1] // DRAWN_PER_REPLICATE
    doubts = np.sqrt((chances * (1 - chances) / plain_variances[:, None]).max(axis=0)) + 1e-9
    for in_doubt in _WEIGHTS_IN_DOUBT:
        weights = _cut((in_doubt * doubts.max() / doubts).clip(1, MOST_WEIGHT).astype(int))
        by_group = np.add.reduceat(chances, group_starts(weights), axis=1) / weights
        added = added_variance(weights, by_group / DRAWN_PER_REPLICATE)
        if np.all(added <= _SPARE_VARIANCE * replicates * plain_variances):
            return weights
    return np.ones(replicates, int)


def _cut(allowed: Integers) -> Integers:
    """Cut the trials into groups, with no weight above what any of a group's trials allows."""
    weights, start = [], 0
    while start < len(allowed):
        ahead = allowed[start : start + DRAWN_PER_REPLICATE * allowed[start]]
        weights.append(min(ahead.min(), len(ahead) // DRAWN_PER_REPLICATE))
        start += DRAWN_PER_REPLICATE * weights[-1]
    return np.array(weights)


def group_starts(weights: Integers) -> Integers:
    """Return the place of each group's first trial."""
    return DRAWN_PER_REPLICATE * (np.cumsum(weights) - weights)


def added_variance(weights: Integers, successes: Floats) -> Floats:
    """Return the variance in the count of successes that comes of fitting one trial in each group.

    One trial says nothing of the variance within its group, so neighbouring groups are compared:
    this is the successive-difference estimator, which errs on the high side. `successes` says in
    its last axis whether each group's fitted trial succeeded. If it has their chances instead, the
    result is the estimator's expected value.
    """
    before, after = successes[..., :-1], successes[..., 1:]
    # The subtracted term is the finite population correction.
    by_group = weights * (weights - 1 / DRAWN_PER_REPLICATE)
    differ = before * (1 - after) + after * (1 - before)
    return differ @ (by_group[:-1] + by_group[1:]) / 4
