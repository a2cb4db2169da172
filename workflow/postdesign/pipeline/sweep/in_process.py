"""A sweep in this process, with the trials that its designs share held in memory."""

import sys
from collections import Counter

from tqdm import tqdm

from postdesign.arrays import Row, Table
from postdesign.errors import SimulationError, StudyError
from postdesign.pipeline.freezing import simulation_digests
from postdesign.pipeline.sweep.members import Member
from postdesign.report.sweep import row_of
from postdesign.stages.in_process import chain
from postdesign.stages.in_process.simulator import Simulator
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import DESIGN

_Kind = tuple[str, str, bool]  # a scenario, its digest, and whether the arms' totals are kept


def sweep_in_process(members: list[Member], cores: int | None, *, progress: bool) -> list[Row]:
    kinds = [_kinds(member.problem) for member in members]
    still_needed = Counter(kind for own in kinds for kind in own)
    held: dict[_Kind, dict[tuple[str, str, int], Table]] = {}
    rows = []
    pause = 0.2 if sys.stderr.isatty() else 10
    bar = tqdm(members, "designs", disable=not progress, delay=1, mininterval=pause, leave=False)
    for member, own in zip(bar, kinds, strict=True):
        if not member.problem:
            rows.append(row_of(member.values, member.error))
            continue
        simulator = Simulator(member.problem, cores=cores)
        for kind in own:
            simulator.done |= held.pop(kind, {})
        try:
            rows.append(row_of(member.values, chain.design(member.problem, simulator)))
        except (StudyError, SimulationError) as error:
            rows.append(row_of(member.values, str(error)))
        member.problem.rules.kept.clear()
        still_needed.subtract(own)
        for kind in (kind for kind in own if still_needed[kind]):
            held[kind] = {k: v for k, v in simulator.done.items() if k[:2] == (DESIGN, kind[0])}
    return rows


def _kinds(problem: Problem | None) -> list[_Kind]:
    if not problem:
        return []
    futility = problem.settings.futility
    has_totals = bool(futility and futility.predictive)
    return [(id, digest, has_totals) for id, digest in simulation_digests(problem).items()]
