"""The manifest: what a result is, what made it, and the checksum of each of its files."""

import hashlib
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from postdesign.errors import ResultError
from postdesign.store import layout
from postdesign.store.files import read_json
from postdesign.store.provenance import provenance
from postdesign.store.set_aside import pointers
from postdesign.version import FORMAT

# What file managers, archivers, sync tools and viewers leave in any folder that they open.
_LITTER = (
    *(".ds_store", "._*", "__macosx", ".appledouble", "icon\r", ".localized"),
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "*:zone.identifier"),
    *(".directory", ".nfs*", ".fuse_hidden*", "@eadir", ".dropbox", ".ipynb_checkpoints"),
)


def build_manifest(folder: Path, study: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """`names` are the result's files. Other shards are earlier versions', kept for reuse."""
    current = sorted(names)
    shards = {name for name in _files_in(folder) if name.startswith("simulations/")}
    superseded = sorted(
        name for name in shards - set(current) if name.endswith(".parquet") and not _is_litter(name)
    )
    return {
        "format": FORMAT,
        "study": study,
        **provenance(),
        "files": {name: sha256(folder / name) for name in current},
        "superseded": {name: sha256(folder / name) for name in superseded},
    }


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / layout.MANIFEST
    if not path.exists():
        missing = f"{path} is missing. Only a full run, with its report, writes it."
        raise ResultError(" ".join([missing, *pointers(folder)]))
    manifest = read_json(path)
    sections = ("study", "code", "packages", "platform", "files", "superseded")
    if not all(isinstance(manifest.get(section), dict) for section in sections):
        raise ResultError(f"{path} is damaged: it lacks one of {', '.join(sections)}.")
    return manifest


def discrepancies(folder: Path, manifest: dict[str, Any]) -> list[str]:
    """Each changed, missing or stray file. A superseded shard may be deleted freely."""
    present = _files_in(folder)
    listed = manifest["superseded"] | manifest["files"]
    changed = [name for name in present & listed.keys() if sha256(folder / name) != listed[name]]
    return [
        *(f"changed: {name}" for name in sorted(changed)),
        *(f"missing: {name}" for name in sorted(manifest["files"].keys() - present)),
        *(f"stray: {name}" for name in sorted(present - listed.keys()) if not _is_litter(name)),
    ]


def litter(folder: Path, manifest: dict[str, Any]) -> list[str]:
    """Files that are no part of the result and no reason to doubt it."""
    return sorted(filter(_is_litter, _files_in(folder) - manifest["files"].keys()))


def _is_litter(name: str) -> bool:
    return any(fnmatchcase(part, kind) for part in name.lower().split("/") for kind in _LITTER)


def _files_in(folder: Path) -> set[str]:
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir()}
    apart = {layout.WORK, layout.MANIFEST, *layout.SET_ASIDE.values()}
    return {name for name in names if name.split("/")[0] not in apart}


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise ResultError(f"Cannot read {path}: {error.strerror}.") from error
