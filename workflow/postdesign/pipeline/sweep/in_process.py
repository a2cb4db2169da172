"""A sweep in this process, with the trials that its designs share held in memory."""

import sys
from collections import Counter
from collections.abc import Iterator

from tqdm import tqdm

from postdesign.arrays import Row
from postdesign.errors import SimulationError, StudyError
from postdesign.outputs import chain
from postdesign.pipeline.digests import simulation_digests
from postdesign.pipeline.sweep.members import Member
from postdesign.report.sweep import row_of
from postdesign.search.optimise import with_best_rules
from postdesign.trial.problem import Problem
from postdesign.trial.runs import DESIGN
from postdesign.trial.simulator import Simulator
from postdesign.trial.trials import Trials

# Two designs can share a scenario's trials if they agree in the scenario's id, in its digest, and
# in whether the arms' totals are kept with the trials.
_SharingKey = tuple[str, str, bool]


def sweep_in_process(members: list[Member], cores: int | None, *, progress: bool) -> list[Row]:
    """Design each combination in turn, and return a row of the sweep's table for each.

    A combination that has no design gets a row with the reason.
    """
    simulators = sharing_simulators([each.problem for each in members if each.problem], cores)
    rows, pause = [], 0.2 if sys.stderr.isatty() else 10
    # The rows may differ greatly in cost, so no time left is given.
    shown = {"bar_format": "{l_bar}{bar}| {n_fmt} of {total_fmt}, {elapsed}", "leave": False}
    for member in tqdm(
        members, "designs", disable=not progress, delay=1, mininterval=pause, **shown
    ):
        if not member.problem:
            rows.append(row_of(member.values, member.error))
            continue
        simulator = next(simulators)
        try:
            simulator.problem = with_best_rules(member.problem)
            rows.append(row_of(member.values, chain.design(simulator.problem, simulator)))
        except (StudyError, SimulationError) as error:
            rows.append(row_of(member.values, str(error)))
    return rows


def sharing_simulators(problems: list[Problem], cores: int | None) -> Iterator[Simulator]:
    """Yield a simulator for each problem, which holds the trials that it shares with earlier ones.

    Finish with one before taking the next. The trials of its search are then kept for as long as a
    later problem can use them, and the rest are freed.
    """
    keys_by_problem = list(map(_sharing_keys, problems))
    still_needed = Counter(key for keys in keys_by_problem for key in keys)
    held: dict[_SharingKey, dict[tuple[str, str, int], Trials]] = {}
    for problem, keys in zip(problems, keys_by_problem, strict=True):
        simulator = Simulator(problem, cores=cores)
        for key in keys:
            simulator.done |= held.pop(key, {})
        yield simulator
        simulator.problem.conduct.forget_scores()
        still_needed.subtract(keys)
        for key in (key for key in keys if still_needed[key]):
            held[key] = {k: v for k, v in simulator.done.items() if k[:2] == (DESIGN, key[0])}


def _sharing_keys(problem: Problem) -> list[_SharingKey]:
    """Return the key of each scenario of a combination."""
    has_totals = problem.conduct.reads_totals
    return [(id, digest, has_totals) for id, digest in simulation_digests(problem).items()]
