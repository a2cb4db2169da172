"""Which files in a study's folder no longer belong to the study. This only reads.

A folder never mixes versions: a run removes what is outdated before it records its own digests.
So those digests, in the manifest or else in the snapshot, speak for every file that is there.
"""

from contextlib import suppress
from itertools import count
from pathlib import Path

from postdesign.errors import ResultError
from postdesign.pipeline.snapshot import Snapshot
from postdesign.store import layout
from postdesign.store.files import is_truncated, read_record
from postdesign.store.manifest import read_manifest


def outdated_files(wanted: Snapshot) -> set[Path]:
    """Shards are among them only if cut short: their folders are named by their settings."""
    folder = wanted.folder
    shards = f"{layout.TO_SWEEP}/" * wanted.is_in_sweep + layout.SHARD_FILES
    tables = [*folder.glob("*.parquet"), *folder.glob(shards)]
    cut = {path for path in tables if not path.name.startswith(".") and is_truncated(path)}
    made_for, names, is_whole = _recorded(folder)
    if made_for.get("design") == wanted.digests["design"] and _has_lost_steps(wanted, cut):
        made_for = {}  # a checkpoint's inputs are found too late for Snakemake to see them gone
    outdated = {
        path
        for group, patterns in layout.OUTPUTS.items()
        if made_for.get(group) != wanted.digests[group]
        for pattern in patterns
        for path in folder.glob(pattern)
    }
    if made_for.get("report") != wanted.digests["report"]:
        # By name, since a user may keep files of their own in a folder so called.
        copies = {folder / name for name in names if name.startswith(f"{layout.MODEL_FOLDER}/")}
        outdated |= copies.intersection(folder.glob(f"{layout.MODEL_FOLDER}/**/*"))
    if cut or not is_whole:  # so that its job asks for every file again
        outdated |= set(folder.glob(layout.MANIFEST))
    return outdated | cut


def _recorded(folder: Path) -> tuple[dict[str, str], list[str], bool]:
    """The digests that the files were made for, names on record, and if the result is whole."""
    with suppress(ResultError):
        manifest = read_manifest(folder)
        names = list(manifest["files"])
        return manifest.get("digests", {}), names, all((folder / name).exists() for name in names)
    if snapshot := Snapshot.stored(folder):
        return snapshot.digests, snapshot.model_copy.names if snapshot.model_copy else [], False
    return {}, [], False


def _has_lost_steps(wanted: Snapshot, cut: set[Path]) -> bool:
    """Whether a step is damaged, or stands on shards or on an earlier step that are gone."""
    folder = wanted.folder
    unseen = set(folder.glob(layout.STEP.format(step="[0-9]*")))
    for step in count():
        path = folder / layout.STEP.format(step=step)
        if path not in unseen:
            break
        unseen.remove(path)
        try:
            plan = read_record(path, wanted.digests["design"])
        except ResultError:
            return True
        shards = {folder / name for name in wanted.design_shards(plan)} if unseen else set()
        if shards & cut or not all(map(Path.exists, shards)):
            return True
    return bool(unseen)
