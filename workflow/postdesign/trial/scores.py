"""The scores that the search works on, given only if few enough posteriors failed.

A trial's score is the logit of the highest threshold γ at which it succeeds.
"""

import numpy as np

from postdesign.arrays import Floats
from postdesign.trial.problem import Problem
from postdesign.trial.runs import LookTooEarly, Run, TooManyFailures, first_failure
from postdesign.trial.trials import Trials

MAX_FAILED_SHARE = 0.01  # of a run's trials; a strict α or power lowers this limit


def scores(problem: Problem, run: Run, trials: Trials) -> Floats:
    """Return the logit of the highest γ at which each trial succeeds.

    A failed posterior counts against the design: it succeeds at every γ in a null, and at none in
    any other scenario. `TooManyFailures` is raised if too many posteriors failed for any claim.
    """
    check_failures(problem, run, trials)
    return problem.conduct.scores(run, trials)


def check_failures(problem: Problem, run: Run, trials: Trials) -> None:
    """Raise `TooManyFailures` if any claim's posterior failed in too many of a run's trials."""
    for j in range(len(trials.claims)):
        _check_failures(problem, run, trials.of_claim(j))


def _check_failures(problem: Problem, run: Run, trials: Trials) -> None:
    """Raise `TooManyFailures` if one claim's posterior failed in too many of a run's trials.

    Failures count as errors, so their share is limited to a fifth of the error rate allowed: α in a
    null, and otherwise 1 − power. The limit is never above `MAX_FAILED_SHARE`. If the final
    analysis alone stays within it, the interim looks are to blame, and the error is a
    `LookTooEarly`.
    """
    is_failed, is_null = trials.failed, run.scenario.role == "h0"
    error_rate = (problem.targets.alpha or 1) if is_null else 1 - problem.targets.power
    limit, share = min(MAX_FAILED_SHARE, error_rate / 5), float(is_failed.mean())
    # In a screened run, one failure may stand for many replicates, and so pass the limit by luck.
    if share <= limit or trials.distinct().failed.mean() <= limit:
        return
    count = f"{is_failed.sum():,} of {len(is_failed):,}"
    rest = f"which is past the limit of {100 * limit:.2g}%. {first_failure(run, trials)}"
    if trials.without_looks().failed.mean() > limit:
        raise TooManyFailures(f"{count} posteriors failed, {rest}", run.n, share)
    early = f"a look is too early to fit the model. Look later. It failed in {count} trials, {rest}"
    raise LookTooEarly(problem.study.error("looks", early), run.n, share)


def finite_scores(problem: Problem, run: Run, trials: Trials) -> Floats:
    """Return the scores with no infinite value, so that lines can be drawn through them.

    The infinite score of a failed posterior becomes the worst finite score: the highest in a null,
    and the lowest in any other scenario.
    """
    logits = scores(problem, run, trials)
    finite = logits[np.isfinite(logits)]
    return logits.clip(finite.min(), finite.max())
