"""A sweep's folder of results. Each design has a folder in it, and slow ones share its shards."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from postdesign.errors import ResultError
from postdesign.pipeline.snapshot import Snapshot
from postdesign.pipeline.sweep.groups import groups_to_design, quick_seconds
from postdesign.pipeline.workspace import Workspace, folder_for
from postdesign.store import layout
from postdesign.store.files import read_json, read_summary, write_json
from postdesign.store.manifest import build_manifest, files_in, is_reusable
from postdesign.store.provenance import digest, reading_code_once, whole_code_digest
from postdesign.version import FORMAT


@dataclass(frozen=True)
class Sweep:
    """A sweep that runs through the workflow, in which each combination is a study.

    Attributes
    ----------
    folder
        The sweep's own folder of results.
    listing
        A dict for each combination. It has the `values`, and either the `folder` of the design
        within the sweep's, or the `error` that makes the combination invalid.
    workspaces
        The workspace of each valid combination.
    """

    folder: Path
    listing: list[dict[str, Any]]
    workspaces: list[Workspace]

    @classmethod
    @reading_code_once()
    def of(cls, study_file: Path, results: Path, varied: Any) -> "Sweep":
        """Build and check each combination, given a list of values for each key in `varied`."""
        from postdesign.pipeline.freezing import freeze
        from postdesign.pipeline.sweep.members import members

        folder, listing, workspaces = sweep_folder(study_file, results), [], []
        for member in members(study_file, varied):
            if not member.problem:
                listing.append({"values": member.values, "error": member.error})
                continue
            # The folder is named by the values alone, so that a later sweep can reuse the design.
            name = layout.SWEPT.format(name=digest(member.values)[:12])
            frozen = freeze(member.problem.study, folder / name, fingerprint="")
            frozen = replace(frozen, is_in_sweep=True, quick_seconds=quick_seconds(member.problem))
            workspaces.append(Workspace(frozen))
            listing.append({"values": member.values, "folder": name})
        return cls(folder, listing, workspaces)

    @classmethod
    def stored(cls, folder: Path) -> "Sweep":
        """Read the sweep from the listing and the snapshots that its run saved in `folder`."""
        listing = read_json(folder / layout.SWEEP_LISTING)["listing"]
        frozen = (Snapshot.load(folder / entry["folder"]) for entry in listing if "folder" in entry)
        return cls(folder, listing, list(map(Workspace, frozen)))

    @property
    def outputs(self) -> list[Path]:
        """The paths of the sweep's table, and then of its plot as PNG and PDF."""
        return [self.folder / name for name in layout.SWEEP_FILES]

    @cached_property
    def groups(self) -> list[list[Workspace]]:
        """The quick rows that this run must design, in groups that each have one job."""
        return groups_to_design(self.workspaces)

    @property
    def marks(self) -> list[Path]:
        """The files that mark the end of each group's job, and of each slow row's search."""
        slow = (each for each in self.workspaces if not each.snapshot.quick_seconds)
        return [*self.group_marks, *(each.folder / layout.SETTLED for each in slow)]

    @property
    def group_marks(self) -> list[Path]:
        """The file that marks the end of each group's job. An earlier run's means nothing."""
        return [group[0].folder / layout.GROUP_DONE for group in self.groups]

    @property
    def is_outdated(self) -> bool:
        """Whether the folder lacks a manifest of this very sweep, or a design is not current."""
        if self.groups or not (self.folder / layout.MANIFEST).exists():
            return True
        try:
            is_same = read_json(self.folder / layout.SWEEP_LISTING) == self._record()
        except ResultError:
            return True
        return not is_same or any(workspace.outdated for workspace in self.workspaces)

    def prepare(self) -> None:
        """Remove the old manifest, table and plot, so that they cannot look current.

        The listing and the groups are saved for the jobs, and the designs' folders stay.
        """
        for path in (self.folder / layout.MANIFEST, *self.outputs, *self.group_marks):
            path.unlink(missing_ok=True)
        names = {rows[0].folder.name: [row.folder.name for row in rows] for rows in self.groups}
        write_json(self.folder / layout.SWEEP_GROUPS, {"format": FORMAT, "groups": names})
        write_json(self.folder / layout.SWEEP_LISTING, self._record())

    def workspace_with_scenario(self, digest: str) -> Workspace:
        """Return the workspace of a design that has a scenario with this digest.

        Any such design will do, since they all simulate the same trials for that scenario.
        """
        return next(w for w in self.workspaces if digest in w.snapshot.scenario_digests.values())

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each combination, with its design or the reason why it has none."""
        from postdesign.report.sweep import row_of

        by_folder, rows = {workspace.folder: workspace for workspace in self.workspaces}, []
        for entry in self.listing:
            outcome, name = entry.get("error"), entry.get("folder", "")
            if name:
                outcome = by_folder[self.folder / name].why_no_design()
            summary = self.folder / name / layout.SUMMARY
            rows.append(
                row_of(entry["values"], outcome or read_summary(summary)) | {"folder": name}
            )
        return rows

    def manifest(self) -> dict[str, Any]:
        """Return the manifest of the finished sweep, whose `study` has each quick design's data."""
        names, studies = list(layout.SWEEP_FILES), {}
        for workspace in self.workspaces:
            snapshot, plan = workspace.snapshot, workspace.final_plan()
            row = workspace.folder.relative_to(self.folder).as_posix()
            names += filter(is_reusable, (f"{row}/{name}" for name in files_in(workspace.folder)))
            if "no_design" in plan:
                continue
            if snapshot.quick_seconds:
                studies[row] = snapshot.data
            else:
                shards = [*snapshot.design_shards(plan), *snapshot.confirmation_shards(plan)]
                shards += snapshot.width_shards(plan)
                names += (name.removeprefix(f"{layout.TO_SWEEP}/") for name in shards)
        return build_manifest(self.folder, studies, set(names)) | {"sweep": self.listing}

    def _record(self) -> dict[str, Any]:
        """Return the listing and a digest of the designs, just as they read back from JSON."""
        digests = [workspace.snapshot.digests["summary"] for workspace in self.workspaces]
        content = {"listing": self.listing, "digest": digest(digests, whole_code_digest())}
        return {"format": FORMAT} | json.loads(json.dumps(content))


def stored_group(first: Path) -> list[Path]:
    """Return the folders of a group's rows, given the folder of its first."""
    groups = read_json(first / layout.TO_SWEEP / layout.SWEEP_GROUPS)["groups"]
    return [first.with_name(name) for name in groups[first.name]]


def sweep_folder(study_file: Path, results: Path) -> Path:
    """Return the folder of a study's sweep, such as `results/my-sweep` for `my.yaml`."""
    return results / f"{folder_for(study_file, results).name}-sweep"
