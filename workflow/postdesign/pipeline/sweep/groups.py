"""The quick rows of a sweep, which the workflow designs in groups, with one job for each group.

Snakemake lays out all of its jobs again after each step of a search. With a job for every step, the
cost of that would grow with the square of the number of rows, and far exceed a quick row's own.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from postdesign.errors import StudyError
from postdesign.outputs import BY_FILE, LINES
from postdesign.pipeline.job import Job
from postdesign.pipeline.snapshot import Snapshot
from postdesign.pipeline.workspace import Workspace
from postdesign.store import layout
from postdesign.store.files import write_json
from postdesign.store.provenance import reading_code_once
from postdesign.store.set_aside import discard

if TYPE_CHECKING:
    from postdesign.search.plan import Plan
    from postdesign.trial.problem import Problem
    from postdesign.trial.simulator import Simulator

_QUICK_SECONDS = 120  # a slower row gets a job for each shard, so that it can use many cores
_RUNS_OF_A_SEARCH = 3  # two sizes and a check
_LEAST_SECONDS = 0.3  # what a design takes beside its trials
_JOB_SECONDS = 6  # rows that share nothing are joined up to this, since a job takes 0.5 s to start
_MOST_ROWS = 25  # in a group; a longer run of rows that share trials is cut up, to fill the cores


def quick_seconds(problem: "Problem") -> float:
    """Return the rough time to design a row, by its first size, or 0 if it is too slow."""
    from postdesign.search.start import start

    if problem.layout.traits.is_costly:
        return 0
    try:
        plan = start(problem)
    except StudyError:  # its job will say why it has no design
        return _LEAST_SECONDS
    search, scenarios = plan.width or plan, len(problem.nulls_and_h1)
    at_one_size = problem.budget.seconds(search.anchors[0]) * search.counts[0] * scenarios
    seconds = _LEAST_SECONDS + _RUNS_OF_A_SEARCH * at_one_size
    return seconds if seconds <= _QUICK_SECONDS else 0


def groups_to_design(workspaces: Iterable[Workspace]) -> list[list[Workspace]]:
    """Return the quick rows that lack a current design, grouped so as to share their trials."""
    sharing = defaultdict(list)
    for workspace in workspaces:
        snapshot = workspace.snapshot
        if snapshot.quick_seconds and not _is_finished(workspace):
            digests = tuple(snapshot.scenario_digests[id] for id in snapshot.nulls_and_h1)
            sharing[digests].append(workspace)
    groups: list[list[Workspace]] = []
    for rows in sharing.values():
        for part in (rows[start : start + _MOST_ROWS] for start in range(0, len(rows), _MOST_ROWS)):
            if groups and sum(w.snapshot.quick_seconds for w in groups[-1] + part) <= _JOB_SECONDS:
                groups[-1] += part
            else:
                groups.append(part)
    return groups


def _is_finished(workspace: Workspace) -> bool:
    """Tell whether a quick row's folder has its whole design, or the reason why it has none."""
    folder = workspace.folder
    if workspace.outdated or not (folder / layout.STEP.format(step=0)).exists():
        return False
    names = layout.SUMMARY, *_tables(workspace.snapshot)
    return bool(workspace.why_no_design()) or all((folder / name).exists() for name in names)


def _tables(snapshot: Snapshot) -> list[str]:
    """Return the files of the tables that a row of a sweep has."""
    return [LINES.file, *snapshot.summarised_files]


@reading_code_once()
def design_group(folders: Sequence[Path], rule: str) -> None:
    """Design the rows in these folders in turn, and write each one's summary, tables and plan.

    The simulated trials are shared in memory, and are not stored.
    """
    from postdesign.pipeline.sweep.in_process import sharing_simulators

    jobs = [Job(folder, rule) for folder in folders]
    simulators = sharing_simulators([job.problem for job in jobs], cores=1)
    for job, simulator in zip(jobs, simulators, strict=True):
        job.write_plan(0, _design_row, job, simulator)


def _design_row(stated: "Problem", job: Job, simulator: "Simulator") -> "Plan":
    """Design one row, write its tables and its summary, and return its final plan."""
    from postdesign.outputs.chosen import DesignInMemory
    from postdesign.outputs.summary import summarise
    from postdesign.search.algorithm import choose
    from postdesign.search.optimise import with_best_rules

    simulator.problem = problem = with_best_rules(stated)
    design = DesignInMemory(problem, choose(problem, simulator), simulator)
    summary = summarise(design)
    for name in _tables(job.snapshot):
        job.write(name, design.table(BY_FILE[name]), design.record(BY_FILE[name]))
    write_json(job.folder / layout.SUMMARY, summary.to_dict(), job.scratch)
    discard(job.folder, layout.SUMMARY)
    return design.plan
