"""A study's folder of results during one run of the workflow."""

import errno
import fcntl
import json
import shutil
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import IO, Any

from postdesign.errors import PostdesignError, ResultError, StudyError
from postdesign.pipeline.snapshot import Snapshot
from postdesign.store import layout
from postdesign.store.files import is_truncated, read_record, write_text
from postdesign.store.provenance import NUMERICAL_PACKAGES, digest, versions, whole_code_digest


class Workspace:
    def __init__(self, snapshot: Snapshot) -> None:
        self.folder, self.snapshot = snapshot.folder, snapshot
        self._lock: IO[str] | None = None

    @classmethod
    def of(cls, study_file: Path, results: Path) -> "Workspace":
        """Read and check a study. Nothing is written."""
        from postdesign.study.document import read_document

        folder = folder_for(study_file, results)
        data, source = read_document(study_file)
        previous = _previous_snapshot(folder)
        fingerprint = _fingerprint(data, study_file)
        # Which other files a model rests on is known only by running it.
        has_others = previous and previous.model_copy and previous.model_copy.originals
        if previous and previous.fingerprint == fingerprint and not has_others:
            return cls(previous)

        from postdesign.pipeline.freezing import freeze
        from postdesign.study.study import build_study

        study = build_study(study_file.stem, data, source, study_file.parent)
        return cls(freeze(study, folder, fingerprint))

    def claim(self, cores: int | None = None) -> None:
        """Lock the folder until `release` or this process's end, and mark what is out of date."""
        self._take_lock()
        if cores and self.snapshot.cost.is_costly:
            self.snapshot = replace(self.snapshot, cores=cores)
        if _previous_snapshot(self.folder) != self.snapshot:
            self.snapshot.save()
        for stage, wanted in self.snapshot.digests.items():
            stamp = self._stamp(stage)
            if not stamp.exists() or stamp.read_text() != wanted:
                write_text(stamp, wanted)
        for path in self.folder.rglob("*.parquet"):
            if layout.WORK not in path.relative_to(self.folder).parts and is_truncated(path):
                print(f"{path} is cut short, so it will be made again.", file=sys.stderr)
                path.unlink()
        if self._has_lost_shards():
            # A checkpoint's inputs are found too late for Snakemake to see that it must rerun.
            for stage in self.snapshot.digests:
                self._stamp(stage).touch()

    def _has_lost_shards(self) -> bool:
        """Whether a step stands on shards, or on an earlier step, that are gone."""
        try:
            for step in count():
                plan = self.plan(step)
                if not (self.folder / layout.STEP.format(step=step + 1)).exists():
                    break
                if not all((self.folder / s).exists() for s in self.snapshot.design_shards(plan)):
                    return True
        except ResultError:  # a step is itself lost, damaged or another version's
            return any(self.folder.glob(layout.STEP.format(step="*")))
        return False

    def release(self) -> None:
        if self._lock:
            self._lock.close()

    def clear_outdated(self) -> None:
        """Remove what the edit has outdated, so that no failure can leave it looking current.

        Shards stay: their folders are named by their settings, and they are the costly part.
        """
        for stage, patterns in layout.OUTPUTS.items():
            edited = self._stamp(stage).stat().st_mtime_ns
            for path in (path for pattern in patterns for path in self.folder.glob(pattern)):
                if path.stat().st_mtime_ns < edited:
                    shutil.rmtree(path) if path.is_dir() else path.unlink()
        for path in [self.folder / layout.FAILURE, *self.folder.glob(f"{layout.SCRATCH}/*")]:
            path.unlink(missing_ok=True)

    def failure(self) -> PostdesignError | None:
        """What stopped this study's jobs, if one of them knew why."""
        path = self.folder / layout.FAILURE
        if not path.exists():
            return None
        noted = json.loads(path.read_text())
        return (StudyError if noted["is_bad_input"] else PostdesignError)(noted["message"])

    def plan(self, step: int) -> dict[str, Any]:
        path = self.folder / layout.STEP.format(step=step)
        return read_record(path, self.snapshot.digests["design"])

    def _stamp(self, stage: str) -> Path:
        return self.folder / layout.STAMP.format(stage=stage)

    def _take_lock(self) -> None:
        path = self.folder / layout.LOCK
        is_foreign = self.folder.is_dir() and any(self.folder.iterdir())
        if is_foreign and not any((self.folder / name).exists() for name in _OUR_FOLDERS):
            for name in {layout.STUDY, layout.MODEL, layout.REPORT, layout.SUMMARY}:
                if (self.folder / name).exists():
                    raise ResultError(
                        f"{self.folder / name} is not from a run, and a run would replace it. "
                        "Choose another folder for the results."
                    )
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = path.open("a")
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ResultError(
                f"Another run is already using {self.folder}. Wait for it, or choose another "
                "folder for the results."
            ) from None
        except OSError as error:
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                raise ResultError(f"Cannot write to {self.folder}: {error.strerror}.") from error
            print(f"{self.folder} cannot be locked: start one run at a time.", file=sys.stderr)


_OUR_FOLDERS = (layout.WORK, "simulations")


def folder_for(study_file: Path, results: Path) -> Path:
    if not study_file.stem.strip(".") or set("{}\n") & set(study_file.stem):
        raise StudyError(f"{study_file}: this name cannot name a folder of results. Rename it.")
    return results / study_file.stem


def _previous_snapshot(folder: Path) -> Snapshot | None:
    try:
        return Snapshot.load(folder)
    except (ResultError, TypeError, KeyError):  # absent, or from another version: only a cache
        return None


def _fingerprint(data: Any, study_file: Path) -> str:
    try:
        model_file = study_file.parent / data["model"]["file"]
        code = [str(model_file.resolve()), model_file.read_bytes().hex()]
    except (TypeError, KeyError, OSError):  # none; validation names the fault if one is needed
        code = []
    return digest(json.dumps(data), code, whole_code_digest(), versions(NUMERICAL_PACKAGES))
