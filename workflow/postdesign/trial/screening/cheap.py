"""The cheap score of a simulated trial: its score by the study's rules, from a rough posterior."""

import copy

import numpy as np

from postdesign.arrays import Floats
from postdesign.families import build_model
from postdesign.families.base.abilities import UserWritten
from postdesign.families.base.family import Family
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.simulate import analyse, block_trials
from postdesign.trial.trials import ClaimTrials, Trials


def check_screen(problem: Problem) -> None:
    """Raise a StudyError if the study asks for a screen that it cannot have, or has no use for."""
    if not problem.settings.simulation.screen:
        return
    if not problem.layout.traits.is_costly:
        fault = "is for a custom model or MCMC. This posterior is fast already."
    elif not problem.has_test:
        fault = "saves fits only in a test, and a width needs every trial's interval."
    else:
        with_cheap_posteriors(problem)
        return
    raise problem.study.error("simulation.screen", f"{fault} Remove it.")


def with_cheap_posteriors(problem: Problem) -> Problem:
    """Return a problem that draws the same trials, and analyses them by rough posteriors."""

    def cheapened(claim: Claim) -> Claim:
        claim = copy.copy(claim)
        claim.models = {prefix: _cheap_model(model) for prefix, model in claim.models.items()}
        return claim

    cheap = copy.copy(problem)
    cheap.claims = tuple(map(cheapened, problem.claims))
    return cheap


def _cheap_model(model: Family) -> Family:
    """Return a custom model's approximation, or a built-in family with its own fast posterior."""
    if isinstance(model, UserWritten):
        return model.with_cheap_posterior()
    return build_model(model.study.without_mcmc())


def cheap_scores(cheap: Problem, run: Run, numbers: range) -> Floats:
    """Return the score of each of these trials of a run, or NaN where a rough posterior failed.

    `cheap` is the result of `with_cheap_posteriors`. A score is the logit of the highest γ at which
    the trial would succeed.
    """

    def analysed(number: int) -> Trials:
        with run.placing_errors(number):
            thetas, (batch,), rng = block_trials(cheap, run, number)
            by_claim = analyse(cheap, batch, rng, quantiles=False)
        return Trials(tuple(map(ClaimTrials, thetas, by_claim)))

    trials = Trials.joined(list(map(analysed, numbers)))
    return np.where(trials.failed, np.nan, cheap.conduct.scores_of_any(run, trials))
