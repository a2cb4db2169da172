"""The stages run one after another in this process, with simulations held in memory."""

import math
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from tqdm import tqdm

from postdesign.arrays import Table, concatenate
from postdesign.errors import SimulationError
from postdesign.stages.confirm import confirm
from postdesign.stages.contours import bootstrap
from postdesign.stages.fit.on_lines import advance, review, second_size, start
from postdesign.stages.other_nulls import search_nulls
from postdesign.stages.posterior_check import check_posterior, judge_posterior
from postdesign.stages.shared.plan import LINES, Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.simulate import Run, Simulations, simulate
from postdesign.stages.summary import summarise

_SECONDS_PER_TASK = 0.02


class Simulator:
    """Simulates replicates as they are asked for, and keeps them."""

    def __init__(self, problem: Problem, *, cores: int | None = 1, progress: bool = False) -> None:
        self.problem, self.progress = problem, progress
        self.cores = cores or _usable_cores()
        self.done: dict[tuple[str, str, int], Table] = {}

    def __call__(self, run: Run, replicates: int) -> Table:
        key = run.purpose, run.scenario.id, run.n
        held = [self.done[key]] if key in self.done else []
        have = len(held[0]["logit"]) if held else 0
        if have < replicates:
            self.done[key] = concatenate([*held, *self._simulate(run, have, replicates)])
        return {name: values[:replicates] for name, values in self.done[key].items()}

    def _simulate(self, run: Run, start: int, stop: int) -> list[Table]:
        model = self.problem.model
        seconds = model.seconds(self.problem.sizes.arms(run.n))
        blocks = max(math.ceil(_SECONDS_PER_TASK / seconds / model.block), 20 // model.block)
        starts = range(start, stop, blocks * model.block)

        def task(first: int) -> Table:
            return simulate(self.problem, run, first, min(first + starts.step, stop))

        # Users' code and PyMC are not safe to share between threads.
        is_threaded = self.cores > 1 and not model.is_costly
        pool = ThreadPoolExecutor(self.cores)
        try:
            return list(
                tqdm(
                    pool.map(task, starts) if is_threaded else map(task, starts),
                    desc=f"{run.purpose}, {run.scenario.name}, n = {run.n:,}",
                    total=len(starts),
                    bar_format="{l_bar}{bar}| {remaining} left",
                    disable=not self.progress,
                    delay=1,
                    mininterval=0.2 if sys.stderr.isatty() else 10,
                    leave=False,
                )
            )
        finally:
            pool.shutdown(cancel_futures=True)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def two_sizes(problem: Problem, simulations: Simulations) -> Plan:
    """Algorithm 2 alone, as the paper has it: the choice is neither refined nor checked."""
    plan = second_size(problem, start(problem), simulations)
    while plan.choice is None and plan.search == LINES:
        plan = review(problem, plan, simulations)
    if plan.choice is None:
        raise SimulationError("The lines alone give no design for this study.")
    return plan


def choose(problem: Problem, simulations: Simulations, recorded: Sequence[int] = ()) -> Plan:
    """The final plan. Sizes `recorded` by an earlier run replace those that the lines pick."""
    plan = start(problem)
    while not plan.is_final:
        if plan.search == LINES:
            known = recorded[: len(plan.anchors)]
            plan = replace(plan, anchors=[*known, *plan.anchors[len(known) :]])
        plan = advance(problem, plan, simulations)
    return plan


def design(problem: Problem, simulations: Simulations) -> dict[str, Any]:
    """The content of summary.json."""
    return finish(problem, choose(problem, simulations), simulations)


def finish(problem: Problem, plan: Plan, simulations: Simulations) -> dict[str, Any]:
    problem = problem.at_least(plan.smallest)
    resamples = bootstrap(problem, plan, simulations)
    checked, (_, on_other_nulls) = confirm(problem, plan, simulations), search_nulls(problem, plan)
    posterior = None
    if problem.model.is_approximate:
        posterior = judge_posterior(problem, check_posterior(problem, plan))
    return summarise(problem, plan, resamples, checked, on_other_nulls, posterior)
