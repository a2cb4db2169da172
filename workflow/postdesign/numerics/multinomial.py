"""Exact multinomial draws, which are quicker than NumPy's if there are hundreds of categories.

NumPy draws a binomial for each category, whose size differs in every trial. Poisson counts can
share one table for each category instead, and given their total they are multinomial. So their
means are set a little low, and the units that each trial then lacks are drawn one by one.
"""

import math

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers

# These choose between the two ways to draw, so a change to one changes studies' random numbers.
_HIGHEST_MEAN = 500  # of a count that is drawn from a table
_FEWEST_CATEGORIES = 200  # for which the tables are used
_LOWEST_AVERAGE = 4  # of their counts, below which NumPy's binomials are quick too
_SHORTFALL = 2.5  # in standard deviations, so that under 1% of the trials get too many units


def multinomial(rng: Generator, n: int, weights: Floats, trials: int) -> Integers:
    """Return how many of n units fall in categories of these chances, with a row for each trial."""
    is_rare = n * weights <= _HIGHEST_MEAN
    rare = weights[is_rare]
    if len(rare) < _FEWEST_CATEGORIES or n * rare.mean() < _LOWEST_AVERAGE:
        return rng.multinomial(n, weights, trials)
    lumped = rng.multinomial(n, [min(rare.sum(), 1), *weights[~is_rare]], trials)
    counts = np.empty((len(weights), trials), np.int64)
    counts[is_rare] = _through_poisson(rng, lumped[:, 0], rare / rare.sum(), n * rare.sum())
    counts[~is_rare] = lumped[:, 1:].T
    return counts.T


def _through_poisson(rng: Generator, totals: Integers, weights: Floats, mean: float) -> Integers:
    """Return multinomial counts by category and trial, whose `totals` vary about `mean`."""
    # numba is slow to import
    from postdesign.numerics.kernels.counts import add_single_draws, poisson_counts

    # A trial's total and its Poisson total each have a variance of at most `mean`.
    lowered = mean - _SHORTFALL * math.sqrt(2 * mean)
    counts = poisson_counts(lowered * weights, rng.random((len(weights), len(totals))))
    lacking = totals - counts.sum(axis=0)
    has_too_many = lacking < 0
    counts[:, has_too_many] = rng.multinomial(totals[has_too_many], weights).T
    lacking[has_too_many] = 0
    add_single_draws(counts, weights, lacking, rng.random(lacking.sum()))
    return counts
