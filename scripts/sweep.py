"""The script of the rule `sweep`, which gathers the designs of a sweep."""

import sys
from pathlib import Path

from postdesign.pipeline.sweep.folder import Sweep
from postdesign.report.figures.canvas import save_both
from postdesign.report.figures.sweep import sweep
from postdesign.report.sweep import as_csv
from postdesign.store import layout
from postdesign.store.files import write_json, write_text


def main(table: Path, *pictures: Path) -> None:
    """Save the plot to each of `pictures`, write its table as CSV, and last its manifest."""
    stored, scratch = Sweep.stored(table.parent), table.parent / layout.SCRATCH
    rows = stored.rows()
    save_both(sweep(rows), list(pictures), scratch)
    write_text(table, as_csv(rows), scratch)
    write_json(stored.folder / layout.MANIFEST, stored.manifest(), scratch)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
