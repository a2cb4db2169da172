"""The manifest: what a result is, what made it, and the checksum of each of its files."""

import hashlib
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from postdesign.errors import ResultError
from postdesign.store import layout
from postdesign.store.files import read_json
from postdesign.store.provenance import provenance
from postdesign.store.set_aside import set_aside_notices
from postdesign.version import FORMAT

# What file managers, archivers, sync tools and viewers leave in any folder that they open.
_LITTER = (
    *(".ds_store", "._*", "__macosx", ".appledouble", "icon\r", ".localized"),
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "*:zone.identifier"),
    *(".directory", ".nfs*", ".fuse_hidden*", "@eadir", ".dropbox", ".ipynb_checkpoints"),
    *("~$*", ".~lock.*"),  # while Word or LibreOffice has the report open
)
_REUSABLE = (
    "simulations/*.parquet",
    f"{layout.DESIGNS}/*.parquet",
    f"{layout.DESIGNS}/*/{layout.SUMMARY}",
)


def build_manifest(folder: Path, study: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Return the manifest of a finished result, whose files are listed in `names`.

    Any other shard (a file of simulated trials) in the folder comes from an earlier version of the
    study, and any other design from an earlier sweep. They are kept for reuse, and the manifest
    lists them as `superseded`.
    """
    current = sorted(names)
    superseded = sorted(filter(is_reusable, files_in(folder) - set(current)))
    return {
        "format": FORMAT,
        "study": study,
        **provenance(),
        "files": {name: sha256(folder / name) for name in current},
        "superseded": {name: sha256(folder / name) for name in superseded},
    }


def read_manifest(folder: Path) -> dict[str, Any]:
    """Read the manifest in a folder of results, and refuse one that is missing or incomplete."""
    path = folder / layout.MANIFEST
    if not path.exists():
        missing = f"{path} is missing. Only a full run, with its report, writes it."
        raise ResultError(" ".join([missing, *set_aside_notices(folder)]))
    manifest = read_json(path)
    sections = ("study", "code", "packages", "platform", "files", "superseded")
    if not all(isinstance(manifest.get(section), dict) for section in sections):
        raise ResultError(f"{path} is damaged: it lacks one of {', '.join(sections)}.")
    return manifest


def discrepancies(folder: Path, manifest: dict[str, Any]) -> list[str]:
    """Return a line for each file that is changed, missing or stray, according to the manifest.

    A superseded shard may be deleted freely, so it is never reported as missing.
    """
    present = files_in(folder)
    listed = manifest["superseded"] | manifest["files"]
    changed = [name for name in present & listed.keys() if sha256(folder / name) != listed[name]]
    return [
        *(f"changed: {name}" for name in sorted(changed)),
        *(f"missing: {name}" for name in sorted(manifest["files"].keys() - present)),
        *(f"stray: {name}" for name in sorted(present - listed.keys()) if not _is_litter(name)),
    ]


def litter(folder: Path, manifest: dict[str, Any]) -> list[str]:
    """Return the files, such as `.DS_Store`, that other programs left and that do no harm."""
    return sorted(filter(_is_litter, files_in(folder) - manifest["files"].keys()))


def is_reusable(name: str) -> bool:
    """Tell whether a file is a shard, or is part of one of a sweep's designs."""
    return any(fnmatchcase(name, kind) for kind in _REUSABLE) and not _is_litter(name)


def _is_litter(name: str) -> bool:
    return any(fnmatchcase(part, kind) for part in name.lower().split("/") for kind in _LITTER)


def files_in(folder: Path) -> set[str]:
    """Return the relative path of each file in a folder that a manifest could list.

    The manifest itself, the workflow's own files and any result that is set aside are left out,
    also in the folders of a sweep's designs.
    """
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir()}
    excluded = {layout.WORK, layout.MANIFEST, *layout.SET_ASIDE.values()}
    of_design = re.compile(f"^{layout.DESIGNS}/[^/]+/")
    return {name for name in names if of_design.sub("", name).split("/")[0] not in excluded}


def sha256(path: Path) -> str:
    """Return the SHA-256 checksum of a file, in hexadecimal."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise ResultError(f"Cannot read {path}: {error.strerror}.") from error
