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
from zipfile import is_zipfile

from postdesign.errors import PostdesignError, ResultError, StudyError
from postdesign.outputs import LINES
from postdesign.pipeline.failure import read_failure
from postdesign.pipeline.lock import lock_folder
from postdesign.pipeline.outdated import outdated_files
from postdesign.pipeline.snapshot import Snapshot
from postdesign.store import layout
from postdesign.store.files import read_record
from postdesign.store.manifest import read_manifest, sha256
from postdesign.store.provenance import digest, versions, whole_code_digest
from postdesign.store.set_aside import set_aside


class Workspace:
    """A study's snapshot and its folder of results, which a run inspects, locks and prepares.

    Nothing is written to the folder before `lock`, and no result is touched before `prepare`.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.folder, self.snapshot = snapshot.folder, snapshot
        self._snapshot_at_start: Snapshot | None = None

    @classmethod
    def of(cls, study_file: Path, results: Path, cores: int = 1) -> "Workspace":
        """Read and check a study file, and return its workspace under the folder `results`.

        Checking needs slow imports, so its result, the snapshot, is stored. It is used again if its
        fingerprint shows that nothing has changed. A custom model is always checked again, since
        the files that it depends on are known only by running it.

        `cores` is kept only for a costly study, whose shards are sized to keep them all busy.
        A folder that holds another program's files is refused.
        """
        from postdesign.study.document import read_with_tables

        folder = folder_for(study_file, results)
        data, source = read_with_tables(study_file)
        fingerprint = _fingerprint(data)
        stored = map(Snapshot.stored, [folder, _handover_folder(folder)])
        matching = (replace(s, folder=folder) for s in stored if s and s.fingerprint == fingerprint)
        snapshot = next(matching, None)
        if not snapshot or snapshot.model_file:
            from postdesign.pipeline.freezing import freeze
            from postdesign.study.study import build_study

            study = build_study(study_file.stem, data, source, study_file.parent)
            snapshot = freeze(study, folder, fingerprint)
        _check_no_foreign_files(snapshot)
        _check_word_file_is_ours(folder)
        return cls(replace(snapshot, cores=cores) if snapshot.cost.is_costly else snapshot)

    def hand_on(self) -> None:
        """Save the snapshot for a Snakemake that is about to start, to spare it a second check."""
        replace(self.snapshot, folder=_handover_folder(self.folder)).save()

    @cached_property
    def outdated(self) -> set[Path]:
        """The files that no longer belong to the study, as found when the run was laid out."""
        self._snapshot_at_start = Snapshot.stored(self.folder)
        return outdated_files(self.snapshot)

    def lock(self) -> None:
        """Lock the folder until this process ends, and check that it is as the run found it.

        A sweep's lock covers the folders of its rows, which would otherwise each hold a file open.
        """
        outdated = self.outdated
        if not self.snapshot.is_in_sweep:
            lock_folder(self.folder)
        if (
            Snapshot.stored(self.folder) != self._snapshot_at_start
            or outdated_files(self.snapshot) != outdated
        ):
            raise ResultError(f"Another run changed {self.folder} as this one began. Run again.")

    def prepare(self, remade: Set[Path]) -> None:
        """Set a finished result aside, remove the outdated files, and save this run's snapshot.

        `remade` has the files that this run's jobs will write. The old digests are removed before
        the outdated files, and the new ones are saved last. So wherever this is killed, no outdated
        file can look current.
        """
        shutil.rmtree(self.folder / layout.SCRATCH, ignore_errors=True)
        summary = self.folder / layout.SUMMARY
        if finished := self._whole_result():
            set_aside(self.folder, finished, layout.MANIFEST)
        elif summary.exists() and summary in self.outdated | remade:
            tables = [path.name for path in self.folder.glob("*.parquet")]
            set_aside(self.folder, [layout.SUMMARY, *tables], layout.SUMMARY)
        old_snapshot = [layout.SNAPSHOT] if self.outdated else []
        first = [*old_snapshot, layout.MANIFEST, layout.FAILURE]
        try:
            for path in [*(self.folder / name for name in first), *sorted(self.outdated)[::-1]]:
                path.unlink(missing_ok=True)
        except OSError as error:
            raise ResultError(f"Cannot remove {error.filename}: {error.strerror}.") from error
        self.snapshot.save()

    def _whole_result(self) -> list[str]:
        """Return the manifest's name and its files that exist, or nothing if it cannot be read."""
        with suppress(ResultError):
            listed = {*read_manifest(self.folder)["files"], layout.MANIFEST}
            present = (path.relative_to(self.folder).as_posix() for path in self.folder.rglob("*"))
            return sorted(listed.intersection(present))
        return []

    def failure(self) -> PostdesignError | None:
        """Return the error that stopped this study's jobs, or None if none was recorded."""
        return read_failure(self.folder)

    def why_no_design(self) -> str:
        """Return why a sweep's finished search found no design, or "" if it found one."""
        return str(self.final_plan().get("no_design", ""))

    def final_plan(self) -> dict[str, Any]:
        """Read the plan of a finished search's last step."""
        return next(plan for plan in map(self.plan, count()) if plan["is_final"])

    def chosen_n(self) -> int:
        """Return the chosen n, by which a job's resources are set, or 1 if there is none yet.

        The 1 does no harm, since Snakemake asks for a job's resources again once its input exists.
        """
        with suppress(ResultError):
            return int(read_record(self.folder / LINES.file)["choice"]["n"])
        return 1

    def plan(self, step: int) -> dict[str, Any]:
        """Read the record that a step of the search wrote, which is its plan as a dict."""
        path = self.folder / layout.STEP.format(step=step)
        return read_record(path, self.snapshot.digests["design"])


def _check_no_foreign_files(snapshot: Snapshot) -> None:
    """Refuse a folder that no run has used, if it holds a file that a run would replace.

    Such a file, a study.yaml for example, may be the user's own.
    """
    folder, copies = snapshot.folder, snapshot.model_copy.names if snapshot.model_copy else []
    if any((folder / name).exists() for name in (layout.WORK, "simulations")):
        return
    written = (
        layout.STUDY,
        layout.MODEL,
        layout.KEPT_UNITS,
        layout.REPORT,
        layout.WORD_REPORT,
        layout.SUMMARY,
        layout.REQUIREMENTS,
    )
    for name in (*written, *copies):
        if (folder / name).exists():
            raise ResultError(
                f"{folder / name} is not from a run, and a run would replace it. "
                "Choose another folder for the results."
            )


def _check_word_file_is_ours(folder: Path) -> None:
    """Refuse a finished result whose report.docx someone has edited, or has made by hand.

    A Word file invites editing, and a run would replace it. One that is merely damaged is no loss.
    """
    path, listed = folder / layout.WORD_REPORT, None
    with suppress(ResultError):
        listed = read_manifest(folder)["files"]
    if listed and is_zipfile(path) and sha256(path) != listed.get(layout.WORD_REPORT):
        raise ResultError(
            f"{path} is not as a run wrote it, and a run would replace it. Move it elsewhere."
        )


def folder_for(study_file: Path, results: Path) -> Path:
    """Return a study's folder of results, which has its file's name without the extension."""
    if not study_file.stem.strip(".") or set("{}\n") & set(study_file.stem):
        raise StudyError(f"{study_file}: this name cannot name a folder of results. Rename it.")
    return results / study_file.stem


def _handover_folder(folder: Path) -> Path:
    """Return where `hand_on` saves a snapshot, which is outside the study's folder of results."""
    return folder.parent / ".snakemake/checked" / folder.name


def _fingerprint(data: Any) -> str:
    """Return a digest of a study's data, all of postdesign's code, and the packages' versions."""
    return digest(json.dumps(data), whole_code_digest(), versions())
