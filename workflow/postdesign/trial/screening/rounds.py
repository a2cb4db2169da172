"""The simulation of a screened run, in rounds that each learn from the fits of those before.

A screened block of replicates depends on no other, so a run is the same however it is divided among
jobs. Its first round is a pilot, in which every replicate is a fit. The groups of each later round
are settled before any of its trials is fitted, which is what keeps the rates unbiased.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from postdesign.arrays import Floats, Integers
from postdesign.numerics.probits import z_of
from postdesign.trial.answers import CHEAP_SCORE, ROUND, TRIAL
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run, stream
from postdesign.trial.screened_runs import DRAWN_PER_REPLICATE, SCREENED_BLOCK
from postdesign.trial.screening.cheap import cheap_scores, with_cheap_posteriors
from postdesign.trial.screening.groups import group_starts, group_weights
from postdesign.trial.screening.relation import Relation
from postdesign.trial.screening.stakes import plain_variance, thresholds_at_stake
from postdesign.trial.simulate import simulate, simulate_blocks
from postdesign.trial.trials import Trials

_ROUNDS = 0, 30, 100, 250, 500, 1_000, SCREENED_BLOCK  # their ends, in replicates of a block
_THRESHOLDS = 9  # spread over the range at stake; the groups are made precise enough at each


def replicates_of(problem: Problem, run: Run, start: int, stop: int) -> Trials:
    """Return a run's replicates from `start` up to `stop`, screened if need be.

    In a run that is not screened, `start` must begin a block, and the last block is given whole.
    """
    if not (run.is_screened and problem.is_screened):
        return simulate(problem, run, start, stop)
    cheap, first = with_cheap_posteriors(problem), start - start % SCREENED_BLOCK
    rounds = [
        each
        for offset in range(first, stop, SCREENED_BLOCK)
        for each in _rounds(problem, cheap, run, offset, stop)
    ]
    return Trials.joined(rounds)[start - first : stop - first]


def _rounds(problem: Problem, cheap: Problem, run: Run, offset: int, stop: int) -> Iterator[Trials]:
    """Yield the rounds of the block that begins at the replicate `offset`, as far as `stop`."""
    rng = stream(problem.settings.seed, run.purpose, run.scenario.id, run.n, offset, "screen")
    fits = np.empty((3, 0))  # for each fit so far: its cheap z, its full z and its weight
    for start, end in pairwise(offset + each for each in _ROUNDS):
        if start >= stop:
            return
        drawn = range(DRAWN_PER_REPLICATE * start, DRAWN_PER_REPLICATE * end)
        scores = cheap_scores(cheap, run, drawn)
        order = np.argsort(scores, kind="stable")
        weights = _weights(problem, run, z_of(scores[order]), fits)
        picked = order[group_starts(weights) + rng.integers(DRAWN_PER_REPLICATE * weights)]
        numbers = drawn.start + picked
        fitted = simulate_blocks(problem, run, numbers.tolist())
        pairs = z_of(np.array([scores[picked], problem.conduct.scores_of_any(run, fitted)]))
        fits = np.hstack([fits, [*pairs, weights]])
        columns = {TRIAL: numbers, ROUND: np.full(len(picked), start), CHEAP_SCORE: scores[picked]}
        # The replicates are shuffled, so that the first few of a run are a fair sample too.
        yield fitted.with_columns(columns)[rng.permutation(np.arange(len(picked)).repeat(weights))]


def _weights(problem: Problem, run: Run, cheap: Floats, fits: Floats) -> Integers:
    """Return the weights of a round's groups, which are all 1 until the cheap score is understood.

    `cheap` has the round's cheap scores in order. The rows of `fits` have the cheap score, the full
    score and the weight of each earlier fit. The scores are on the scale of z = Φ⁻¹(γ).
    """
    unscreened = np.ones(len(cheap) // DRAWN_PER_REPLICATE, int)
    if not fits.size or np.isnan(cheap).all():
        return unscreened
    low, _, high = thresholds_at_stake(problem, run, fits[1].repeat(fits[2].astype(int)))
    if not (relation := Relation.fitted(fits[0], fits[1], low, high)):
        return unscreened
    # The round's own trials are more than those fitted, and so place the thresholds better.
    low, _, high = thresholds_at_stake(problem, run, relation.predict(cheap[~np.isnan(cheap)]))
    chances = np.array([relation.chances(cheap, z) for z in np.linspace(low, high, _THRESHOLDS)])
    return group_weights(chances, plain_variance(problem, chances.mean(axis=1)))
