"""A sweep in this process, with the trials that its designs share held in memory."""

import sys
from collections import Counter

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

    The trials of a search are kept only for as long as a later combination can use them. A
    combination that has no design gets a row with the reason.
    """
    keys_by_member = [_sharing_keys(member.problem) for member in members]
    still_needed = Counter(key for keys in keys_by_member for key in keys)
    held: dict[_SharingKey, dict[tuple[str, str, int], Trials]] = {}
    rows = []
    pause = 0.2 if sys.stderr.isatty() else 10
    bar = tqdm(members, "designs", disable=not progress, delay=1, mininterval=pause, leave=False)
    for member, keys in zip(bar, keys_by_member, strict=True):
        if not member.problem:
            rows.append(row_of(member.values, member.error))
            continue
        simulator = Simulator(member.problem, cores=cores)
        for key in keys:
            simulator.done |= held.pop(key, {})
        try:
            simulator.problem = with_best_rules(member.problem)
            rows.append(row_of(member.values, chain.design(simulator.problem, simulator)))
        except (StudyError, SimulationError) as error:
            rows.append(row_of(member.values, str(error)))
        simulator.problem.conduct.forget_scores()
        still_needed.subtract(keys)
        for key in (key for key in keys if still_needed[key]):
            held[key] = {k: v for k, v in simulator.done.items() if k[:2] == (DESIGN, key[0])}
    return rows


def _sharing_keys(problem: Problem | None) -> list[_SharingKey]:
    """Return the key of each scenario of a combination, or nothing if it is not a valid study."""
    if not problem:
        return []
    has_totals = problem.conduct.reads_totals
    return [(id, digest, has_totals) for id, digest in simulation_digests(problem).items()]
