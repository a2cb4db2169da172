"""Small runs for a person at a terminal: a forecast of the cost, and one replicate alone."""

import math
import time
import traceback
from typing import Any

import numpy as np
from scipy.special import expit

from postdesign.errors import SimulationError, StudyError
from postdesign.stages.planning import start
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import DESIGN, Run, block_trials, first_failure, simulate
from postdesign.study.fields import whole_argument
from postdesign.study.schema import MAX_REPLICATES
from postdesign.study.source import suggest

_TIMED_SECONDS = 0.3
_FEWEST_TIMED = 5


def forecast(problem: Problem) -> dict[str, Any]:
    """n0, and the processor time of a design from two sizes, from a few timed replicates."""
    n = start(problem).anchors[0]
    run, model = Run(DESIGN, problem.alternative, n), problem.model
    seconds: list[float] = []
    counts: list[int] = []
    failures = []
    block = 0
    while len(seconds) <= _FEWEST_TIMED or (sum(seconds[1:]) < _TIMED_SECONDS and block < 50):
        before = time.process_time()
        try:
            _, trials, rng = block_trials(problem, run, block)
            table = model.analyse(next(trials), rng, quantiles=False)
        except SimulationError as error:
            raise SimulationError(f"{error}\n{run.place(block * model.block)}") from error
        seconds.append(time.process_time() - before)
        counts.append(len(table["logit"]))
        if not np.isfinite(table["logit"]).all():
            failures.append(first_failure(run, table, block * model.block))
        block += 1
    each = sum(seconds[1:]) / sum(counts[1:])  # the first includes compiling
    posteriors = 2 * len(problem.driving) * problem.replicates
    posteriors += len(problem.scenarios) * problem.confirmation_replicates
    return {
        "n": n,
        "total": sum(problem.sizes.arms(n)),
        "gamma": problem.targets.gamma,
        "replicates": problem.replicates,
        "posteriors": posteriors,
        "seconds": each * posteriors,
        "failure": failures[0] if failures else None,
    }


def replay(
    problem: Problem, purpose: str, name: str, n: object, replicate: object
) -> dict[str, Any]:
    """A replicate's stored columns. An exception of the user's is printed with its traceback."""
    scenarios = {s.name: s for s in problem.scenarios} | {s.id: s for s in problem.scenarios}
    if name not in scenarios:
        raise StudyError(f"scenario: '{name}' is not in the study. {suggest(name, scenarios)}")
    size = whole_argument("n", n, problem.sizes.smallest, problem.sizes.largest)
    index = whole_argument("replicate", replicate, 0, MAX_REPLICATES)
    problem.model.on_exception = traceback.print_exception
    table = simulate(problem, Run(purpose, scenarios[name], size), index, index + 1)
    row = {column: values[index % problem.model.block].item() for column, values in table.items()}
    cause = row.pop("failure", "") or "its data give no usable posterior"
    if math.isfinite(row["logit"]):
        return row | {"probability": float(expit(row["logit"]))}
    return row | {"failure": cause}
