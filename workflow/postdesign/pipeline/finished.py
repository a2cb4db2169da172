"""A finished design's study and tables, from its folder of results or computed on demand."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from postdesign.arrays import Table
from postdesign.errors import ResultError
from postdesign.pipeline.snapshot import Snapshot
from postdesign.records import Summary
from postdesign.stages.bootstrap import bootstrap
from postdesign.stages.confirm import agreement
from postdesign.stages.contours import contours
from postdesign.stages.describe import describe, prior_curves
from postdesign.stages.in_process.simulator import Simulator
from postdesign.stages.lines import lines
from postdesign.stages.posterior_check import posterior_check
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.what_if.other_nulls import other_nulls
from postdesign.stages.what_if.power_curve import power_curve
from postdesign.store import layout
from postdesign.store.files import read_record, read_summary, read_table
from postdesign.store.manifest import read_manifest, sha256
from postdesign.study.study import Study, read_study


class Stored:
    def __init__(self, path: Path) -> None:
        self._file, self.summary = path.absolute(), read_summary(path)
        self.folder = self._file.parent

    def study(self) -> Study:
        """As it was designed: an edited copy would no longer belong to the n and γ beside it."""
        folder = self.folder
        if not (folder / layout.MANIFEST).exists() and (snapshot := Snapshot.stored(folder)):
            self._unchanged()
            return snapshot.study()  # a design with no report
        for name, checksum in read_manifest(folder)["files"].items():
            is_read = name in (layout.STUDY, layout.SUMMARY, layout.MODEL) or name.startswith(
                f"{layout.MODEL_FOLDER}/"
            )
            if is_read and sha256(folder / name) != checksum:
                raise ResultError(
                    f"{folder / name} has changed since the design was made. Restore it."
                )
        return read_study(self._unchanged() / layout.STUDY)

    def table(self, name: str) -> Table:
        return read_table(self._path(name))

    def record(self, name: str) -> Any:
        return read_record(self._path(name))

    def _path(self, name: str) -> Path:
        if not (path := self._unchanged() / name).exists():
            raise ResultError(
                f"{self.folder} has no {name}. A sweep, --design-only and older releases leave it "
                "out. Run the study in full."
            )
        return path

    def _unchanged(self) -> Path:
        if read_summary(self._file) != self.summary:
            raise ResultError(f"{self.folder} holds another design by now. Load it again.")
        return self.folder


class Computed:
    """Each table is made when it is first asked for, and equals the workflow's."""

    def __init__(self, summary: Summary, plan: Plan, simulator: Simulator) -> None:
        # Nothing of the problem is kept, so that a design can be pickled. Cheap trials are drawn
        # again rather than held.
        self.summary, self._plan, self._study = summary, plan, simulator.problem.study
        self._trials = simulator.done if simulator.problem.traits.is_costly else {}
        self._cores, self._progress = simulator.cores, simulator.progress
        self._made: dict[str, tuple[Table, Any]] = {}

    def study(self) -> Study:
        return self._study

    def table(self, name: str) -> Table:
        return self._make(name)[0]

    def record(self, name: str) -> Any:
        return self._make(name)[1].to_dict()

    def _make(self, name: str) -> tuple[Table, Any]:
        if name not in self._made:
            stated = Problem(self._study)
            simulator = Simulator(stated, cores=self._cores, progress=self._progress)
            simulator.done = dict(self._trials)
            self._made[name] = _STAGES[name](self._plan.applied_to(stated), self._plan, simulator)
        return self._made[name]


_STAGES: dict[str, Callable[[Problem, Plan, Simulator], tuple[Table, Any]]] = {
    layout.LINES: lambda *given: (lines(*given), None),
    layout.BOOTSTRAP: lambda *given: (bootstrap(*given), None),
    layout.CONTOURS: lambda *given: (contours(*given), None),
    layout.CONFIRMATION: lambda *given: (agreement(*given), None),
    layout.PRIORS: lambda problem, *_: (prior_curves(problem), describe(problem)),
    layout.POWER_CURVE: lambda problem, plan, _: power_curve(problem, plan),
    layout.OTHER_NULLS: lambda problem, plan, _: other_nulls(problem, plan),
    layout.POSTERIOR_CHECK: lambda problem, plan, _: posterior_check(problem, plan),
}
