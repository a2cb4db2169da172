"""Whether a cheap score has misled a screen, so that its rates are less precise than plain ones.

A screen plans its fits by what a few trials showed of the cheap score. If that score errs badly in
rare trials, one of them may come to stand for many replicates, or all of them may be missed. The
rates are still unbiased, but they vary more than the search takes them to.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from postdesign.trial.answers import CHEAP_SCORE
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.screening.worth import design_effect, fits_by_round, scores_and_threshold
from postdesign.trial.trials import Trials

# Both limits are variances, as multiples of a plain run's. A sound screen has about 0.7 in all.
_MOST_MEASURED = 1.5
_MOST_HIDDEN = 0.5


def has_misled(problem: Problem, runs: Sequence[tuple[Run, Trials]]) -> bool:
    """Tell whether some screened runs have too much variance, by their own fits or each other's."""
    for role, opposite in permutations(("h0", "h1")):
        hidden = [
            _hidden_variance(problem, own, other)
            for own, other in permutations(runs, 2)
            if (own[0].scenario.role, other[0].scenario.role) == (role, opposite)
            and (own[0].purpose, own[0].n) == (other[0].purpose, other[0].n)
        ]
        if np.mean(hidden) > _MOST_HIDDEN:
            return True
    return design_effect(problem, runs) > _MOST_MEASURED


def _hidden_variance(problem: Problem, own: tuple[Run, Trials], other: tuple[Run, Trials]) -> float:
    """Return the variance that one run gets from errors which look safe, as another run shows it.

    Take a null, and a cheap score that overlooks a tenth of all successes. Those are so few in the
    null that its own fits may meet none. But successes abound under `h1`, whose fits show how often
    one has a cheap score like the null's failures. Each of them would add the weight that the null
    gives to such a score. The same holds for the failures of `h1`, which abound in a null.
    """
    (run, trials), is_null = own, own[0].scenario.role == "h0"
    full, threshold = scores_and_threshold(problem, run, trials)
    successes = full >= threshold
    would_err = (scores_and_threshold(problem, *other)[0] >= threshold) == is_null
    scores = trials.claims[0].final[CHEAP_SCORE]
    of_errors = other[1].claims[0].final[CHEAP_SCORE][would_err]
    scores, known = scores[~np.isnan(scores)], of_errors[~np.isnan(of_errors)]
    if not (len(scores) and len(known)):
        return 0.0
    # A cheap score may run either way, so the side on which errors lie is found from the scores.
    side = 1 if np.median(known) > np.median(scores) else -1
    edge = np.quantile(side * scores, np.mean(successes != is_null), method="inverted_cdf")
    looking_safe, added = known[side * known < edge], 0.0
    for fits in fits_by_round(trials, successes):
        nearest = np.searchsorted(fits["score"], looking_safe).clip(max=len(fits["score"]) - 1)
        added += fits["weight"].sum() / len(trials) * np.sum(fits["weight"][nearest] - 1)
    return added / len(of_errors)
