"""What the fits of a screened run turned out to be worth, as a number of plain trials.

It is measured from the fitted trials alone, and assumes nothing about the cheap score.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from postdesign.arrays import Floats, Mask, Table, split_by
from postdesign.numerics.probits import z_of
from postdesign.records import Screening
from postdesign.trial.answers import CHEAP_SCORE, ROUND
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.screened_runs import DRAWN_PER_REPLICATE
from postdesign.trial.screening.groups import added_variance
from postdesign.trial.screening.stakes import plain_variance, thresholds_at_stake
from postdesign.trial.trials import Trials


def worth(trials: Trials, successes: Mask) -> int:
    """Return how many plain trials would give the share of `successes` as precisely as these do.

    It is never more than the number of replicates, and is just that if they were not screened.
    """
    if not trials.is_screened:
        return len(trials)
    rate = successes.mean()
    if not (variance := _variance_of_count(trials, successes)):
        return general_worth(trials)
    return min(round(len(trials) ** 2 * rate * (1 - rate) / variance), len(trials))


def general_worth(trials: Trials) -> int:
    """Return Kish's effective size, for a figure that the cheap score says nothing of."""
    if not trials.is_screened:
        return len(trials)
    weights = np.unique(trials.numbers, return_counts=True)[1]
    return round(len(trials) ** 2 / int(weights @ weights))


def fits_by_round(trials: Trials, successes: Mask) -> Iterator[Table]:
    """Yield each round's fits in order, with their cheap `score`, `weight` and `success`."""
    _, firsts, weights = np.unique(trials.numbers, return_index=True, return_counts=True)
    columns = trials.claims[0].final
    fits = {"round": columns[ROUND][firsts], "score": columns[CHEAP_SCORE][firsts]}
    fits |= {"weight": weights, "success": successes[firsts].astype(float)}
    for of_round in split_by(fits, "round").values():
        order = np.argsort(of_round["score"], kind="stable")
        yield {name: values[order] for name, values in of_round.items()}


def _variance_of_count(trials: Trials, successes: Mask) -> float:
    """Return the variance of the number of successes, from drawing the trials and picking some."""
    rounds = fits_by_round(trials, successes)
    of_picking = sum(added_variance(fits["weight"], fits["success"]) for fits in rounds)
    return float(len(trials) * successes.var() / DRAWN_PER_REPLICATE + of_picking)


def scores_and_threshold(problem: Problem, run: Run, trials: Trials) -> tuple[Floats, float]:
    """Return each replicate's score, and the threshold that matters most in its run, as z."""
    scores = z_of(problem.conduct.scores(run, trials))
    return scores, thresholds_at_stake(problem, run, scores)[1]


def design_effect(problem: Problem, runs: Sequence[tuple[Run, Trials]]) -> float:
    """Return the variance of some screened runs' rates, as a multiple of that of plain runs.

    It is the mean over the runs, in which each counts by its replicates.
    """
    total = 0.0
    for run, trials in runs:
        successes = np.greater_equal(*scores_and_threshold(problem, run, trials))
        plain = float(plain_variance(problem, successes.mean()))
        total += _variance_of_count(trials, successes) / plain
    return float(total / sum(len(trials) for _, trials in runs))


def screening_record(
    problem: Problem, runs: Sequence[tuple[Run, Trials]], *, is_given_up: bool
) -> Screening:
    """Return the counts of the trials that these screened runs drew and fitted, and their worth."""
    replicates = sum(len(trials) for _, trials in runs)
    unscored = sum(np.isnan(trials.claims[0].final[CHEAP_SCORE]).sum() for _, trials in runs)
    return Screening(
        drawn=DRAWN_PER_REPLICATE * replicates,
        unscored=DRAWN_PER_REPLICATE * int(unscored),
        fitted=sum(len(trials.distinct()) for _, trials in runs),
        worth=round(replicates / max(design_effect(problem, runs), 1)),
        is_given_up=is_given_up,
    )
