"""Simulation on demand, with the trials held in memory.

The workflow's rule `simulate` writes its trials to files. A `Simulator` gives the same trials to
code that runs in one process, such as the Python interface.
"""

import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor

from tqdm import tqdm

from postdesign.arrays import Table
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.screened_runs import SCREENED_BLOCK
from postdesign.trial.screening.rounds import replicates_of
from postdesign.trial.trials import Trials

_SECONDS_PER_TASK = 0.02  # the least work that is handed to a thread at a time


class Simulator:
    """A source of simulated trials, which simulates them when first asked and then keeps them.

    Attributes
    ----------
    cores
        The number of threads. If None is passed, there is one for each core that the process may
        use.
    progress
        Whether a long simulation shows a progress bar.
    done
        The trials simulated so far, by the run's purpose, scenario id and n.
    """

    def __init__(self, problem: Problem, *, cores: int | None = 1, progress: bool = False) -> None:
        self.problem, self.progress = problem, progress
        self.cores = cores or _usable_cores()
        self.done: dict[tuple[str, str, int], Trials] = {}

    def __call__(self, run: Run, replicates: int) -> Trials:
        """Return the first `replicates` trials of a run, simulating any that are not yet held."""
        key = run.purpose, run.scenario.id, run.n
        held = [self.done[key]] if key in self.done else []
        held_count = len(held[0]) if held else 0
        if held_count < replicates:
            self.done[key] = Trials.joined([*held, *self._simulate(run, held_count, replicates)])
        return self.done[key][:replicates]

    def _simulate(self, run: Run, start: int, stop: int) -> list[Trials]:
        """Simulate a run's replicates from `start` up to `stop`, in tasks of whole blocks."""
        traits, seconds = self.problem.layout.traits, self.problem.budget.seconds(run.n)
        blocks_per_task = max(
            math.ceil(_SECONDS_PER_TASK / seconds / traits.block), 20 // traits.block
        )
        step = SCREENED_BLOCK if run.is_screened else blocks_per_task * traits.block
        # A screened block is simulated from its start, so no two tasks may share one.
        starts = range(start - start % step if run.is_screened else start, stop, step)

        def task(first: int) -> Trials:
            trials = replicates_of(self.problem, run, max(first, start), min(first + step, stop))
            return (
                trials
                if self.problem.conduct.reads_totals
                else trials.with_answers(_without_totals)
            )

        # Users' code and PyMC are not safe to share between threads.
        is_threaded = self.cores > 1 and not traits.is_costly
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


def _without_totals(answers: Table) -> Table:
    """Drop the arms' totals, which take most of the memory. Only a predictive rule reads them."""
    return {k: v for k, v in answers.items() if not k.startswith(("control", "treatment"))}


def _usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
