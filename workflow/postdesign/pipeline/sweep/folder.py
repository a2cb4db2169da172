"""A sweep's folder of results. Each design has a folder in it, and all share its shards."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from postdesign.errors import ResultError
from postdesign.pipeline.snapshot import Snapshot
from postdesign.pipeline.workspace import Workspace, folder_for
from postdesign.store import layout
from postdesign.store.files import read_json, read_summary, write_json
from postdesign.store.provenance import digest, whole_code_digest
from postdesign.version import FORMAT


@dataclass(frozen=True)
class Sweep:
    folder: Path
    listing: list[dict[str, Any]]  # each combination's `values`, and its `folder` or its `error`
    workspaces: list[Workspace]

    @classmethod
    def of(cls, study_file: Path, results: Path, varied: Any) -> "Sweep":
        from postdesign.pipeline.freezing import freeze
        from postdesign.pipeline.sweep.members import members

        folder, listing, workspaces = sweep_folder(study_file, results), [], []
        for member in members(study_file, varied):
            if not member.problem:
                listing.append({"values": member.values, "error": member.error})
                continue
            # Named by its values alone, so that another sweep finds it done.
            name = layout.SWEPT.format(name=digest(member.values)[:12])
            frozen = freeze(member.problem.study, folder / name, fingerprint="")
            workspaces.append(Workspace(replace(frozen, is_in_sweep=True)))
            listing.append({"values": member.values, "folder": name})
        return cls(folder, listing, workspaces)

    @classmethod
    def stored(cls, folder: Path) -> "Sweep":
        """As its run froze it."""
        listing = read_json(folder / layout.SWEEP_LISTING)["listing"]
        frozen = (Snapshot.load(folder / each["folder"]) for each in listing if "folder" in each)
        return cls(folder, listing, list(map(Workspace, frozen)))

    @property
    def outputs(self) -> list[Path]:
        return [self.folder / name for name in layout.SWEEP_FILES]

    @property
    def is_outdated(self) -> bool:
        try:
            is_same = read_json(self.folder / layout.SWEEP_LISTING) == self._record()
        except ResultError:
            return True
        return not is_same or any(workspace.outdated for workspace in self.workspaces)

    def prepare(self) -> None:
        """An outdated table must not look current. Its designs stay."""
        for path in self.outputs:
            path.unlink(missing_ok=True)
        write_json(self.folder / layout.SWEEP_LISTING, self._record())

    def simulating(self, digest: str) -> Workspace:
        """Any design with this scenario simulates the same trials."""
        return next(w for w in self.workspaces if digest in w.snapshot.scenario_digests.values())

    def rows(self) -> list[dict[str, Any]]:
        from postdesign.report.sweep import row_of

        by_folder, rows = {workspace.folder: workspace for workspace in self.workspaces}, []
        for each in self.listing:
            outcome, name = each.get("error"), each.get("folder", "")
            if name:
                outcome = by_folder[self.folder / name].why_no_design()
            summary = self.folder / name / layout.SUMMARY
            rows.append(row_of(each["values"], outcome or read_summary(summary)) | {"folder": name})
        return rows

    def _record(self) -> dict[str, Any]:
        digests = [workspace.snapshot.digests["summary"] for workspace in self.workspaces]
        content = {"listing": self.listing, "digest": digest(digests, whole_code_digest())}
        return {"format": FORMAT} | json.loads(json.dumps(content))


def sweep_folder(study_file: Path, results: Path) -> Path:
    return results / f"{folder_for(study_file, results).name}-sweep"
