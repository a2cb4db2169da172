"""Finding the files in a folder of results that no longer belong to the study. Nothing is written.

Each group of files has a digest of the settings and the code that it depends on. A folder never
mixes versions, because a run removes what is outdated before it records its own digests. So the
digests in the folder's manifest, or else in its stored snapshot, hold for every file that is there.
"""

from contextlib import suppress
from itertools import count
from pathlib import Path

from postdesign.errors import ResultError
from postdesign.pipeline.snapshot import Snapshot
from postdesign.store import layout
from postdesign.store.files import is_truncated, read_record
from postdesign.store.manifest import read_manifest


def outdated_files(snapshot: Snapshot) -> set[Path]:
    """Return the files in a snapshot's folder that were made for other settings, or are damaged.

    A shard (a file of simulated trials) is returned only if it was cut short. It cannot be out of
    date, since the name of its folder has a digest of its settings.
    """
    folder = snapshot.folder
    shards = (
        f"{layout.TO_SWEEP}/{layout.SHARD_FILES}" if snapshot.is_in_sweep else layout.SHARD_FILES
    )
    tables = [*folder.glob("*.parquet"), *([] if snapshot.quick_seconds else folder.glob(shards))]
    truncated = {path for path in tables if not path.name.startswith(".") and is_truncated(path)}
    recorded, names, is_whole = _recorded(folder)
    if recorded.get("design") == snapshot.digests["design"] and _has_lost_steps(
        snapshot, truncated
    ):
        # Snakemake learns a checkpoint's inputs too late to notice that they are gone.
        recorded = {}
    outdated = {
        path
        for group, patterns in layout.FILES_BY_DIGEST.items()
        if recorded.get(group) != snapshot.digests[group]
        for pattern in patterns
        for path in folder.glob(pattern)
    }
    if recorded.get("report") != snapshot.digests["report"]:
        # Only the recorded copies count, since a user may keep other files in a folder `model`.
        copies = {folder / name for name in names if name.startswith(f"{layout.MODEL_FOLDER}/")}
        outdated |= copies.intersection(folder.glob(f"{layout.MODEL_FOLDER}/**/*"))
    if truncated or not is_whole:  # the manifest's job then asks for every file again
        outdated |= set(folder.glob(layout.MANIFEST))
    return outdated | truncated


def _recorded(folder: Path) -> tuple[dict[str, str], list[str], bool]:
    """Return what a folder records of its last run, in its manifest or else in its snapshot.

    The three values are the digests that the files were made for, the names of the files on record,
    and whether there is a manifest whose files all exist. A snapshot records only the names of a
    custom model's copies.
    """
    with suppress(ResultError):
        manifest = read_manifest(folder)
        names = list(manifest["files"])
        return manifest.get("digests", {}), names, all((folder / name).exists() for name in names)
    if snapshot := Snapshot.stored(folder):
        return snapshot.digests, snapshot.model_copy.names if snapshot.model_copy else [], False
    return {}, [], False


def _has_lost_steps(snapshot: Snapshot, truncated: set[Path]) -> bool:
    """Return whether a step of the search is damaged, or has lost a file that it was made from.

    Each step is made from the step before it, and from the shards which that step asked for.
    """
    folder = snapshot.folder
    remaining = set(folder.glob(layout.STEP.format(step="[0-9]*")))
    for step in count():
        path = folder / layout.STEP.format(step=step)
        if path not in remaining:
            break
        remaining.remove(path)
        try:
            plan = read_record(path, snapshot.digests["design"])
        except ResultError:
            return True
        shards = {folder / name for name in snapshot.design_shards(plan)} if remaining else set()
        if shards & truncated or not all(map(Path.exists, shards)):
            return True
    return bool(remaining)
