"""A study's folder of results during one run of the workflow."""

import json
import shutil
from collections.abc import Set
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from postdesign.errors import PostdesignError, ResultError, StudyError
from postdesign.pipeline.failure import read_failure
from postdesign.pipeline.lock import lock_folder
from postdesign.pipeline.outdated import outdated_files
from postdesign.pipeline.snapshot import Snapshot
from postdesign.store import layout
from postdesign.store.files import read_record
from postdesign.store.manifest import read_manifest
from postdesign.store.provenance import digest, versions, whole_code_digest
from postdesign.store.set_aside import set_aside


class Workspace:
    """Nothing is written before `lock`, and no result is touched before `prepare`."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.folder, self.snapshot = snapshot.folder, snapshot
        self._found: Snapshot | None = None

    @classmethod
    def of(cls, study_file: Path, results: Path, cores: int = 1) -> "Workspace":
        """Read and check a study."""
        from postdesign.study.document import read_whole

        folder = folder_for(study_file, results)
        data, source = read_whole(study_file)
        fingerprint, known = _fingerprint(data), map(Snapshot.stored, [folder, _handed_on(folder)])
        same = (replace(s, folder=folder) for s in known if s and s.fingerprint == fingerprint)
        snapshot = next(same, None)
        if not snapshot or snapshot.model_file:  # what that rests on is known only by running it
            from postdesign.pipeline.freezing import freeze
            from postdesign.study.study import build_study

            study = build_study(study_file.stem, data, source, study_file.parent)
            snapshot = freeze(study, folder, fingerprint)
        _check_is_ours(snapshot)
        return cls(replace(snapshot, cores=cores) if snapshot.cost.is_costly else snapshot)

    def hand_on(self) -> None:
        """To a Snakemake that is about to start, which would check the study again."""
        replace(self.snapshot, folder=_handed_on(self.folder)).save()

    @cached_property
    def outdated(self) -> set[Path]:
        """As the folder was when the run was laid out."""
        self._found = Snapshot.stored(self.folder)
        return outdated_files(self.snapshot)

    def lock(self) -> None:
        """Lock the folder until this process ends, and check that it is as the run found it."""
        outdated = self.outdated
        lock_folder(self.folder)
        if Snapshot.stored(self.folder) != self._found or outdated_files(self.snapshot) != outdated:
            raise ResultError(f"Another run changed {self.folder} as this one began. Run again.")

    def prepare(self, remade: Set[Path]) -> None:
        """Set a finished result aside, and remove what is outdated so that it cannot look current.

        The order leaves the folder truthful wherever this is killed.
        """
        shutil.rmtree(self.folder / layout.SCRATCH, ignore_errors=True)
        summary = self.folder / layout.SUMMARY
        if whole := self._whole_result():
            set_aside(self.folder, whole, layout.MANIFEST)
        elif summary.exists() and summary in self.outdated | remade:
            tables = [path.name for path in self.folder.glob("*.parquet")]
            set_aside(self.folder, [layout.SUMMARY, *tables], layout.SUMMARY)
        records = [layout.SNAPSHOT] if self.outdated else []
        first = [*records, layout.MANIFEST, layout.FAILURE]
        try:
            for path in [*(self.folder / name for name in first), *sorted(self.outdated)[::-1]]:
                path.unlink(missing_ok=True)
        except OSError as error:
            raise ResultError(f"Cannot remove {error.filename}: {error.strerror}.") from error
        self.snapshot.save()

    def _whole_result(self) -> list[str]:
        """The files of a result that has its manifest."""
        with suppress(ResultError):
            listed = {*read_manifest(self.folder)["files"], layout.MANIFEST}
            present = (path.relative_to(self.folder).as_posix() for path in self.folder.rglob("*"))
            return sorted(listed.intersection(present))
        return []

    def failure(self) -> PostdesignError | None:
        """What stopped this study's jobs, if one of them knew why."""
        return read_failure(self.folder)

    def why_no_design(self) -> str:
        """Of a sweep's combination whose search has ended."""
        last = next(plan for plan in map(self.plan, count()) if plan["is_final"])
        return str(last.get("no_design", ""))

    def chosen_n(self) -> int:
        """Snakemake asks for a job's resources again once its input exists."""
        with suppress(ResultError):
            return int(read_record(self.folder / layout.LINES)["choice"]["n"])
        return 1

    def plan(self, step: int) -> dict[str, Any]:
        path = self.folder / layout.STEP.format(step=step)
        return read_record(path, self.snapshot.digests["design"])


def _check_is_ours(snapshot: Snapshot) -> None:
    """A folder that no run made may hold a user's own files under the names of results."""
    folder, copies = snapshot.folder, snapshot.model_copy.names if snapshot.model_copy else []
    if any((folder / name).exists() for name in (layout.WORK, "simulations")):
        return
    written = (layout.STUDY, layout.MODEL, layout.REPORT, layout.SUMMARY, layout.REQUIREMENTS)
    for name in (*written, *copies):
        if (folder / name).exists():
            raise ResultError(
                f"{folder / name} is not from a run, and a run would replace it. "
                "Choose another folder for the results."
            )


def folder_for(study_file: Path, results: Path) -> Path:
    if not study_file.stem.strip(".") or set("{}\n") & set(study_file.stem):
        raise StudyError(f"{study_file}: this name cannot name a folder of results. Rename it.")
    return results / study_file.stem


def _handed_on(folder: Path) -> Path:
    return folder.parent / ".snakemake/checked" / folder.name


def _fingerprint(data: Any) -> str:
    return digest(json.dumps(data), whole_code_digest(), versions())
