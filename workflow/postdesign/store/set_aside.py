"""Keeping a finished result whole while its replacement is made."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from postdesign.errors import ResultError
from postdesign.store import layout


def set_aside(folder: Path, names: Iterable[str], finished_by: str) -> Path:
    """Link the files into a folder that appears whole. Links are safe: files are only replaced."""
    partial, kept = folder / layout.SCRATCH / "aside", folder / layout.SET_ASIDE[finished_by]
    try:
        partial.mkdir(parents=True)
        for name in names:
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(folder / name, partial / name)
            except OSError:  # a file system with no hard links
                shutil.copy2(folder / name, partial / name)
        discard(folder, finished_by)
        partial.rename(kept)
    except OSError as error:
        raise ResultError(
            f"Cannot set the finished result aside in {kept}: {error.strerror}. It is unchanged. "
            "Mend that and run again."
        ) from error
    return kept


def discard(folder: Path, finished_by: str) -> None:
    """Once the replacement is finished. It is moved first, so that no part of it stays in view."""
    kept, doomed = folder / layout.SET_ASIDE[finished_by], folder / layout.SCRATCH / finished_by
    if kept.exists():
        doomed.parent.mkdir(parents=True, exist_ok=True)
        shutil.rmtree(doomed, ignore_errors=True)
        shutil.rmtree(kept.rename(doomed), ignore_errors=True)


def pointers(folder: Path) -> list[str]:
    """A sentence for each result that waits for its replacement."""
    kinds = {layout.MANIFEST: "whole result", layout.SUMMARY: "design"}
    return [
        f"The last {kinds[finished_by]} is in {folder / name}, until a run finishes another."
        for finished_by, name in layout.SET_ASIDE.items()
        if (folder / name).exists() and not (folder / finished_by).exists()
    ]
