"""What a rule's script is handed: its study, and reading and writing in that study's folder."""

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
    from postdesign.records import Summary
    from postdesign.stages.shared.plan import Plan
    from postdesign.stages.shared.problem import Problem
    from postdesign.stages.shared.runs import Run


class Job:
    def __init__(self, folder: Path) -> None:
        self.folder, self.scratch = folder, folder / layout.SCRATCH
        self.snapshot = Snapshot.load(folder)
        if self.snapshot.code != whole_code_digest():
            raise ResultError("postdesign's code changed while the run was under way. Run again.")

    @cached_property
    def problem(self) -> "Problem":
        from postdesign.stages.shared.problem import Problem

        return Problem(self.snapshot.study())

    @cached_property
    def summary(self) -> "Summary":
        return files.read_summary(self.folder / layout.SUMMARY)

    def simulations(self, run: "Run", replicates: int) -> "Table":
        from postdesign.arrays import concatenate

        shards = self.snapshot.shards(run.purpose, run.scenario.id, run.n, replicates)
        paths = ((self.folder / self.snapshot.path_of(shard), shard.digest) for shard in shards)
        table = concatenate([files.read_table(*each) for each in paths])
        return {name: values[:replicates] for name, values in table.items()}

    def table(self, name: str) -> "Table":
        return files.read_table(self.folder / name, self._digest(name))

    def record(self, name: str) -> Any:
        return files.read_record(self.folder / name, self._digest(name))

    def write(
        self, name: str, table: "Table", record: Any = None, digest: str | None = None
    ) -> None:
        self._check_model()
        origin = files.Origin(Path(sys.argv[0]).stem, digest or self._digest(name))
        files.write_table(self.folder / name, table, origin, record, self.scratch)

    def plan(self, step: int | None = None) -> "Plan":
        """The plan after a step; by default the finished one, which the lines carry."""
        from postdesign.stages.shared.plan import Plan

        name = layout.LINES if step is None else layout.STEP.format(step=step)
        return Plan.from_dict(self.record(name))

    def finished(self) -> tuple["Problem", "Plan"]:
        """The final plan, and the problem as that leaves it."""
        plan = self.plan()
        return plan.applied_to(self.problem), plan

    def last_step(self) -> int:
        steps = (layout.STEP.format(step=step) for step in count())
        return next(step for step, name in enumerate(steps) if self.record(name)["is_final"])

    def write_plan(self, step: int, stage: Callable[..., "Plan"], *arguments: Any) -> None:
        """In a sweep, that there is no design is a result too."""
        import numpy as np

        try:
            plan = stage(self.problem, *arguments)
        except (StudyError, SimulationError) as error:
            if not self.snapshot.is_in_sweep:
                raise
            ending = {"is_final": True, "no_design": str(error)}
            self.write(layout.STEP.format(step=step), {"n": np.empty(0, int)}, ending)
            return
        table = {"n": np.array(plan.anchors), "replicates": np.array(plan.counts)}
        self.write(layout.STEP.format(step=step), table, plan.to_dict())

    def _check_model(self) -> None:
        if self.snapshot.model_copy:
            self.snapshot.model_copy.check_unchanged()

    def _digest(self, name: str) -> str:
        groups = layout.OUTPUTS.items()
        (group,) = (group for group, patterns in groups if any(map(Path(name).match, patterns)))
        return self.snapshot.digests[group]


def run(main: Callable[..., None]) -> None:
    """Call `main(job, *arguments)`. A failure with a known cause is noted for the run's end."""
    folder, *arguments = sys.argv[1:]
    # Sweeping the objects that imports create, as they load and at exit, takes a third of a job.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        with _under_way(Path(folder), arguments):
            main(Job(Path(folder)), *arguments)
    except PostdesignError as error:
        print(error, file=sys.stderr)
        note_failure(Path(folder), error)
        sys.exit(error.exit_status)


@contextmanager
def _under_way(folder: Path, arguments: list[str]) -> Iterator[None]:
    """Keep a mark while the job runs. A job that is killed can say nothing, but its mark stays."""
    mark = folder / layout.UNDER_WAY / f"{Path(sys.argv[0]).stem}.{digest(arguments)[:16]}"
    with suppress(OSError):  # a full disk is reported by the job's own first write
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch()
    try:
        yield
    finally:
        with suppress(OSError):
            mark.unlink()
