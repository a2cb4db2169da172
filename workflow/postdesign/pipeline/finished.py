"""The two sources from which a `postdesign.Design` gets its study and its tables.

`Stored` reads them from a folder of results, and `Computed` computes them in this process. Both
have the design's `summary`, and both know an output by the name of its file.
"""

from pathlib import Path
from typing import Any

from postdesign.arrays import Table
from postdesign.errors import ResultError
from postdesign.outputs import BY_FILE
from postdesign.outputs.chosen import DesignInMemory
from postdesign.pipeline.snapshot import frozen_study
from postdesign.records import AnySummary, Summary
from postdesign.search.plan import Plan
from postdesign.store import layout
from postdesign.store.files import read_record, read_summary, read_table
from postdesign.store.manifest import read_manifest, sha256
from postdesign.study.study import Study, read_study, with_chosen_rules
from postdesign.trial.problem import Problem
from postdesign.trial.simulator import Simulator

_READ_AS_THE_STUDY = (layout.STUDY, layout.SUMMARY, layout.MODEL, layout.KEPT_UNITS)


class Stored:
    """A finished design in a folder of results, opened by the path of its summary.json.

    The other files are read only when they are asked for. If another run has replaced the design by
    then, a ResultError is raised.
    """

    def __init__(self, path: Path) -> None:
        self._file, self.summary = path.absolute(), read_summary(path)
        self.folder = self._file.parent

    def study(self) -> Study:
        """Return the study as it was designed, with any rules that were chosen for it."""
        optimised = self.summary.optimised if isinstance(self.summary, Summary) else None
        return with_chosen_rules(self._stated_study(), optimised)

    def _stated_study(self) -> Study:
        """Return the study as it was written, or raise a ResultError if it has been edited.

        An edited study would no longer belong to the n and γ beside it. So the study, the summary
        and any custom model or past units must match the manifest's checksums.
        """
        folder = self.folder
        if not (folder / layout.MANIFEST).exists() and (folder / layout.SNAPSHOT).exists():
            return frozen_study(self._checked_folder())  # a design with no report
        for name, checksum in read_manifest(folder)["files"].items():
            is_read = name in _READ_AS_THE_STUDY or name.startswith(f"{layout.MODEL_FOLDER}/")
            if is_read and sha256(folder / name) != checksum:
                raise ResultError(
                    f"{folder / name} has changed since the design was made. Restore it."
                )
        return read_study(self._checked_folder() / layout.STUDY)

    def table(self, name: str) -> Table:
        """Read the table in an output's file."""
        return read_table(self._path(name))

    def record(self, name: str) -> Any:
        """Read the JSON record in an output's file."""
        return read_record(self._path(name))

    def _path(self, name: str) -> Path:
        """Return the path of an output's file, or raise a ResultError if the folder lacks it."""
        if not (path := self._checked_folder() / name).exists():
            raise ResultError(
                f"{self.folder} has no {name}. A sweep, --design-only and older releases leave it "
                "out. Run the study in full."
            )
        return path

    def _checked_folder(self) -> Path:
        """Return the folder, after checking that it still holds the design that was opened."""
        if read_summary(self._file) != self.summary:
            raise ResultError(f"{self.folder} holds another design by now. Load it again.")
        return self.folder


class Computed:
    """A design that was found in this process.

    Each table is computed when it is first asked for, and equals the one that the workflow writes.
    """

    folder = None  # it has no files

    def __init__(self, summary: AnySummary, plan: Plan, simulator: Simulator) -> None:
        # The study is kept and not the problem, so that a design can be pickled. Simulated trials
        # are kept only if they are costly, and are otherwise simulated again.
        self.summary, self._plan, self._study = summary, plan, simulator.problem.study
        self._trials = simulator.done if simulator.problem.layout.traits.is_costly else {}
        self._cores, self._progress = simulator.cores, simulator.progress
        self._outputs: dict[str, tuple[Table, Any]] = {}

    def study(self) -> Study:
        """Return the study that was designed."""
        return self._study

    def table(self, name: str) -> Table:
        """Return an output's table, computing it if need be."""
        return self._output(name)[0]

    def record(self, name: str) -> Any:
        """Return an output's JSON record, computing it if need be."""
        return self._output(name)[1]

    def _output(self, name: str) -> tuple[Table, Any]:
        """Return an output's table and record, which are computed on the first call and kept."""
        if name not in self._outputs:
            stated = Problem(self._study)
            simulator = Simulator(stated, cores=self._cores, progress=self._progress)
            simulator.done = dict(self._trials)
            design, output = DesignInMemory(stated, self._plan, simulator), BY_FILE[name]
            self._outputs[name] = design.table(output), design.record(output)
        return self._outputs[name]
