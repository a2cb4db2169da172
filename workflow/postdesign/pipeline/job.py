"""What a rule's script works with: its study, and the files in that study's folder of results.

A script defines `main(job, ...)` and passes it to `run`. Numerical modules are imported only where
they are used, so that a job loads no more than it needs.
"""

import atexit
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postdesign.errors import PostdesignError, ResultError, SimulationError, StudyError
from postdesign.pipeline.failure import note_failure
from postdesign.pipeline.snapshot import Snapshot
from postdesign.store import files, layout
from postdesign.store.provenance import digest, whole_code_digest

if TYPE_CHECKING:
    from postdesign.arrays import Table
    from postdesign.records import AnySummary
    from postdesign.search.plan import Plan
    from postdesign.trial.problem import Problem
    from postdesign.trial.runs import Run
    from postdesign.trial.trials import Trials


# These rules wait for no step of the search.
_BEFORE_THE_SEARCH = ("start", "describe", "sweep_group")


class Job:
    """One job of the workflow, which reads and writes the files of one study.

    Files are named by their paths within the study's folder. Each parquet file is written with a
    digest of what it depends on, and a file with any other digest is refused when it is read.

    Attributes
    ----------
    folder
        The study's folder of results.
    rule
        The name of the Snakemake rule that this job belongs to.
    scratch
        The folder in which a file lies until it is completely written.
    snapshot
        The study as it was frozen when the run began.
    """

    def __init__(self, folder: Path, rule: str) -> None:
        self.folder, self.rule, self.scratch = folder, rule, folder / layout.SCRATCH
        self.snapshot = Snapshot.load(folder)
        if self.snapshot.code != whole_code_digest():
            raise ResultError("postdesign's code changed while the run was under way. Run again.")

    @cached_property
    def problem(self) -> "Problem":
        """The design problem, rebuilt from the snapshot, with any rules that step 0 has chosen."""
        from postdesign.study.study import with_chosen_rules
        from postdesign.trial.problem import Problem

        study = self.snapshot.study()
        if study.settings.optimise and self.rule not in _BEFORE_THE_SEARCH:
            study = with_chosen_rules(study, self.plan(0).optimised)
        return Problem(study)

    @cached_property
    def summary(self) -> "AnySummary":
        """The design's summary, which an earlier job wrote."""
        return files.read_summary(self.folder / layout.SUMMARY)

    def simulations(self, run: "Run", replicates: int) -> "Trials":
        """Read a run's first `replicates` trials from its shards, the files of simulated trials."""
        from postdesign.arrays import concatenate

        shards = self.snapshot.shards(run.purpose, run.scenario.id, run.n, replicates)
        paths = ((self.folder / self.snapshot.path_of(shard), shard.digest) for shard in shards)
        table = concatenate([files.read_table(*path_and_digest) for path_and_digest in paths])
        return self.problem.codec.decode(table)[:replicates]

    def table(self, name: str) -> "Table":
        """Read the table in a file that an earlier job wrote."""
        return files.read_table(self.folder / name, self._digest(name))

    def record(self, name: str) -> Any:
        """Read the JSON record in a file that an earlier job wrote."""
        return files.read_record(self.folder / name, self._digest(name))

    def write(
        self, name: str, table: "Table", record: Any = None, digest: str | None = None
    ) -> None:
        """Write a table and its record, unless a custom model's files have changed meanwhile.

        By default, the file gets the snapshot's digest for its name. A shard has none there, so its
        `digest` must be given.
        """
        self._check_model()
        origin = files.Origin(self.rule, digest or self._digest(name))
        files.write_table(self.folder / name, table, origin, record, self.scratch)

    def plan(self, step: int) -> "Plan":
        """Read the plan that a step of the search wrote."""
        from postdesign.search.plan import Plan

        return Plan.from_dict(self.record(layout.STEP.format(step=step)))

    def last_step(self) -> int:
        """Return the number of the step of the search whose plan is final."""
        steps = (layout.STEP.format(step=step) for step in count())
        return next(step for step, name in enumerate(steps) if self.record(name)["is_final"])

    def write_plan(self, step: int, stage: Callable[..., "Plan"], *arguments: Any) -> None:
        """Call `stage(problem, *arguments)`, and write the plan that it returns as this step.

        In a sweep, a combination that has no design must not stop the others. So there a StudyError
        or a SimulationError is written as the final step, under the key `no_design`.
        """
        import numpy as np

        try:
            plan = stage(self.problem, *arguments)
        except (StudyError, SimulationError) as error:
            if not self.snapshot.is_in_sweep:
                raise
            record = {"is_final": True, "no_design": str(error)}
            self.write(layout.STEP.format(step=step), {"n": np.empty(0, int)}, record)
            return
        search = plan.width if plan.width and not plan.anchors else plan
        table = {"n": np.array(search.anchors, int), "replicates": np.array(search.counts, int)}
        self.write(layout.STEP.format(step=step), table, plan.to_dict())

    def _check_model(self) -> None:
        if self.snapshot.model_copy:
            self.snapshot.model_copy.check_unchanged()

    def _digest(self, name: str) -> str:
        """Return the snapshot's digest for the group of files that this one belongs to."""
        groups = layout.FILES_BY_DIGEST.items()
        (group,) = (group for group, patterns in groups if any(map(Path(name).match, patterns)))
        return self.snapshot.digests[group]


def run(main: Callable[..., None]) -> None:
    """Call a script's `main(job, *arguments)`, as the command line asks.

    The command line has the rule's name, the study's folder, and then the arguments. A failure with
    a known cause is printed without a traceback, and recorded for the end of the run.
    """
    rule, folder, *arguments = sys.argv[1:]
    # By default, the garbage collector would spend a third of a job's time on the objects that
    # imports create, both as they load and at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        with _marked_as_running(Path(folder), rule, arguments):
            main(Job(Path(folder), rule), *arguments)
    except PostdesignError as error:
        print(error, file=sys.stderr)
        note_failure(Path(folder), error)
        sys.exit(error.exit_status)


@contextmanager
def _marked_as_running(folder: Path, rule: str, arguments: list[str]) -> Iterator[None]:
    """Keep a marker file while the job runs.

    A job that is killed cannot report it, but its marker stays behind for `note_killed_jobs`.
    """
    mark = folder / layout.UNDER_WAY / f"{rule}.{digest(arguments)[:16]}"
    with suppress(OSError):  # a full disk is reported by the job's own first write
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch()
    try:
        yield
    finally:
        with suppress(OSError):
            mark.unlink()
