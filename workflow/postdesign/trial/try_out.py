"""A test run of a custom model, which finds faults in its code before any job starts."""

import numpy as np

from postdesign.errors import SimulationError
from postdesign.families.base.abilities import UserWritten
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem

_DEFAULT_N = 30  # the n of the test run, unless the caller or the study gives one


def try_out(problem: Problem, n: int | None = None) -> None:
    """Run a user's model a few times, and raise a StudyError if its code fails.

    The model is run at the size that it will be asked for, if that is known. Nothing is done for a
    built-in family.
    """
    for claim in problem.claims:
        _try_claim(problem, claim, n or problem.given_n or problem.sizes.clip(_DEFAULT_N))


def _try_claim(problem: Problem, claim: Claim, n: int) -> None:
    if not isinstance(model := claim.model, UserWritten):
        return
    truths = [claim.typical_truth(scenario) for scenario in problem.nulls_and_h1]
    try:
        model.try_out(np.random.default_rng(0), truths, problem.sizes.arms(n))
        if problem.schedule.interim:
            model.try_looks(np.random.default_rng(0), truths[-1], problem.sizes.arms(n))
    except SimulationError as error:
        raise claim.study.error(
            "model.file",
            f"{error} (scenario h0 or h1, first replicate)\nReplay it with: "
            f"postdesign replay STUDY --scenario h1 --n {n} --replicate 0",
        ) from error
