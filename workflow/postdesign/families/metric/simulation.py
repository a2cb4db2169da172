"""Drawing the arms of a metric's trials, at a cost that does not grow with their size.

An arm is the number of times that each representative row is drawn. Metrics that come from one file
share those numbers, and so depend on each other as they do in the file.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table
from postdesign.families.base.family import Arms
from postdesign.families.metric.population import NO_CHANGE, OutcomeChange, Population
from postdesign.families.metric.sums import Comparison, DrawnArm
from postdesign.numerics.multinomial import multinomial

_MOST_COUNTS = 4_000_000  # in a batch, over its trials, arms and analyses: 32 MB
# The fewest arms among which one is matched to a latent value. Ranks among fewer would weaken the
# correlation by more than about 1%.
_FEWEST_RANKED = 256


def trials_in_a_batch(population: Population, treated_arms: int, analyses: int) -> int:
    """Return the number of trials whose counts fit in memory together."""
    return max(1, _MOST_COUNTS // (len(population.weights) * (1 + treated_arms) * analyses))


def comparisons(
    populations: Sequence[Population],
    rng: Generator,
    changes: Sequence[Sequence[OutcomeChange]],
    stages: Sequence[Arms],
) -> list[list[Comparison]]:
    """Return a batch of trials, by claim and analysis. The claims are by treated arm and metric.

    The `populations` must have the same weights. `changes` is by treated arm and by metric, and
    `stages` has the numbers of units who are new at each analysis.
    """
    trials, untreated = len(changes[0][0].factor), [NO_CHANGE] * len(populations)
    controls = _growing_arms(populations, rng, untreated, [size for size, _ in stages], trials)
    by_claim = []
    for of_arm in changes:
        treated = _growing_arms(populations, rng, of_arm, [size for _, size in stages], trials)
        by_claim += [list(zip(*pair, strict=True)) for pair in zip(controls, treated, strict=True)]
    return by_claim


def _growing_arms(
    populations: Sequence[Population],
    rng: Generator,
    changes: Sequence[OutcomeChange],
    sizes: Sequence[int],
    trials: int,
) -> list[list[DrawnArm]]:
    """Draw one arm, to which so many units are added at each analysis, by metric and analysis."""
    weights = populations[0].weights
    added = (arms_of(populations, changes, multinomial(rng, n, weights, trials)) for n in sizes)
    return [list(accumulate(stages)) for stages in zip(*added, strict=True)]


def arms_of(
    populations: Sequence[Population], changes: Sequence[OutcomeChange], counts: Floats
) -> list[DrawnArm]:
    """Return each metric's arm, given how often each trial drew each row."""
    counts = counts.astype(float)
    # One large product of matrices is far quicker than one for each of many metrics.
    products = [each.products.reshape(-1, counts.shape[1]) for each in populations]
    sums = np.split(np.vstack(products) @ counts.T, np.cumsum(list(map(len, products)))[:-1])
    return [
        _arm(population, change, counts, own.reshape(*population.products.shape[:2], -1))
        for population, change, own in zip(populations, changes, sums, strict=True)
    ]


def _arm(
    population: Population, change: OutcomeChange, counts: Floats, untreated: Floats
) -> DrawnArm:
    """Return one metric's arm, from its counts and the sums that they give without the change."""

    def units(trial: int) -> Table:
        factor, shift = (np.broadcast_to(each, len(counts))[trial] for each in change)
        rows = np.repeat(np.arange(counts.shape[1]), counts[trial].astype(int))
        # The order depends on the trial alone, so that the metrics of one file stay in step.
        np.random.default_rng(trial).shuffle(rows)
        return {name: values[rows] for name, values in population.units(factor, shift).items()}

    if change is NO_CHANGE:
        return DrawnArm(untreated, units)
    return DrawnArm(population.sums_after(change, counts, untreated), units)


def arm_at(
    population: Population, rng: Generator, change: OutcomeChange, n: int, latent: Floats
) -> DrawnArm:
    """Draw an arm of n units for each trial, whose means are ranked as the `latent` values are.

    The arms are drawn as usual, and only dealt out among the trials. So each has exactly its own
    distribution, however skewed (Iman and Conover 1982).
    """
    padded = np.append(latent, rng.standard_normal(max(0, _FEWEST_RANKED - len(latent))))
    counts = multinomial(rng, n, population.weights, len(padded))
    ranks = np.argsort(np.argsort(padded))[: len(latent)]
    by_mean = np.argsort(counts @ population.residuals, kind="stable")
    return arms_of([population], [change], counts[by_mean[ranks]])[0]
