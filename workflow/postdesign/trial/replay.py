"""The command `postdesign replay`, which runs one simulated trial alone to show why it failed."""

import traceback
from typing import Any

from scipy.special import expit, ndtr

from postdesign.errors import StudyError
from postdesign.families.base.abilities import UserWritten
from postdesign.study.fields import whole_argument
from postdesign.study.schema import MAX_REPLICATES
from postdesign.study.source import suggest
from postdesign.trial.answers import FOLLOWED
from postdesign.trial.codec import claim_columns
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.simulate import simulate
from postdesign.trial.trials import ClaimTrials


def locate(
    problem: Problem, purpose: str, name: str, n: object, replicate: object
) -> tuple[Run, int]:
    """Return the run and the replicate's number that a user's arguments name.

    `name` is a scenario's name or its id. A StudyError is raised if the study has no such scenario,
    or if n or `replicate` is not a whole number within its limits.
    """
    scenarios = {s.name: s for s in problem.scenarios} | {s.id: s for s in problem.scenarios}
    if name not in scenarios:
        raise StudyError(f"scenario: '{name}' is not in the study. {suggest(name, scenarios)}")
    size = whole_argument("n", n, problem.sizes.smallest, problem.sizes.largest)
    return Run(purpose, scenarios[name], size), whole_argument(
        "replicate", replicate, 0, MAX_REPLICATES
    )


def replay(problem: Problem, run: Run, index: int) -> list[dict[str, Any]]:
    """Return each claim's stored columns for one replicate, with its probabilities or its failure.

    An exception in a custom model is printed with its traceback.
    """
    for model in (c.model for c in problem.claims if isinstance(c.model, UserWritten)):
        model.on_exception = traceback.print_exception
    trials = simulate(problem, run, index, index + 1)
    return [_row(problem, claim, index % problem.layout.traits.block) for claim in trials.claims]


def _row(problem: Problem, claim: ClaimTrials, index: int) -> dict[str, Any]:
    """Return one claim's columns for the trial at `index` in its block, as plain Python values.

    The row also has the posterior probability at each analysis or, if a posterior failed, the
    cause.
    """
    row = {column: values[index].item() for column, values in claim_columns(claim).items()}
    causes = [
        row.pop(name) for name in list(row) if name.removeprefix(FOLLOWED).startswith("failure")
    ]
    if claim.failed[index]:
        return row | {"failure": next(filter(None, causes), "its data give no usable posterior")}
    looks = range(1, problem.schedule.interim + 1)
    row |= {f"probability_{k}": float(ndtr(row[f"z_{k}"])) for k in looks}
    for k in looks if claim.follow_ups else ():
        row[f"{FOLLOWED}probability_{k}"] = float(expit(row[f"{FOLLOWED}logit_{k}"]))
    return row | {"probability": float(expit(row["logit"]))}
