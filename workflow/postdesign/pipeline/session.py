"""The studies of one run of the workflow, as the Snakefile sees them."""

import os
import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from postdesign.errors import PostdesignError, StudyError
from postdesign.pipeline.snapshot import Snapshot
from postdesign.pipeline.workspace import Workspace, folder_for
from postdesign.store import layout
from postdesign.store.files import read_json
from postdesign.store.provenance import PACKAGE, WORKFLOW
from postdesign.study.source import suggest

_CONFIG_KEYS = ("studies", "study", "results", "container", "announce", "reduced")
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")


class Session:
    def __init__(self, workflow: Any) -> None:
        """A cluster job parses the Snakefile too; it takes the studies as the run froze them."""
        config = workflow.config
        is_contained = bool(workflow.deployment_settings.deployment_method)
        self.python = "python" if is_contained else sys.executable
        self.results = Path(str(config["results"]))
        self.announces = config.get("announce", True)
        try:
            files = self._study_files(config)
            if workflow.is_main_process:
                # All are checked before any is touched.
                workspaces = [Workspace.of(file, self.results) for file in files]
                for workspace in workspaces:
                    workspace.claim(_cores(workflow))
            else:
                folders = [folder_for(file, self.results) for file in files]
                workspaces = [Workspace(Snapshot.load(folder)) for folder in folders]
        except PostdesignError as error:
            print(error, file=sys.stderr, flush=True)
            os._exit(error.exit_status)  # Snakemake would add a traceback and exit with 1
        self.studies = {workspace.folder.name: workspace for workspace in workspaces}
        if workflow.is_main_process and workflow.local_exec:
            _limit_memory(workflow)

    def _study_files(self, config: Mapping[str, Any]) -> list[Path]:
        for key in config.keys() - set(_CONFIG_KEYS):
            raise StudyError(f"config: '{key}' is not a known key. {suggest(key, _CONFIG_KEYS)}")
        if set("{}") & set(str(self.results)):
            raise StudyError("config: results: Snakemake reads braces as wildcards. Rename it.")
        if "study" in config:
            return [Path(str(config["study"]))]
        listed = config.get("studies") or []
        files = [Path(str(name)) for name in (listed if isinstance(listed, list) else [listed])]
        stems = [file.stem for file in files]
        for stem in {stem for stem in stems if stems.count(stem) > 1}:
            raise StudyError(f"config: two studies are named '{stem}'. Rename one.")
        return [f if f.exists() or not (WORKFLOW / f).exists() else WORKFLOW / f for f in files]

    @property
    def name_pattern(self) -> str:
        return "|".join(map(re.escape, self.studies)) or "(?!)"

    def path(self, name: str, study: str = "{study}") -> str:
        return str(self.results / study / name)

    def stamp(self, stage: str) -> str:
        return self.path(layout.STAMP.format(stage=stage))

    def log(self, name: str) -> str:
        return self.path(f"{layout.WORK}/logs/{name}.log")

    def script(self, name: str) -> str:
        """The command that runs a script on one thread, with the code that the Snakefile runs."""
        search_path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")]))
        settings = [f"{library}_NUM_THREADS=1" for library in _THREAD_VARIABLES]
        script = WORKFLOW / "scripts" / f"{name}.py"
        words = ["env", f"PYTHONPATH={search_path}", *settings, self.python, "-P", str(script)]
        return shlex.join(words)

    def begin(self) -> None:
        for workspace in self.studies.values():
            workspace.clear_outdated()

    def announce(self) -> None:
        """End the run with each design, or with why there is none."""
        from postdesign.report.words import design_in_words

        for workspace in self.studies.values() if self.announces else []:
            summary = workspace.folder / layout.SUMMARY
            if failure := workspace.failure():
                print(f"\n{workspace.folder.name} failed:\n{failure}", file=sys.stderr, flush=True)
            elif summary.exists():
                print(f"\n{design_in_words(read_json(summary), workspace.folder)}", flush=True)


def _cores(workflow: Any) -> int:
    settings = workflow.resource_settings
    return (settings.cores if workflow.local_exec else settings.nodes) or 1


def _limit_memory(workflow: Any) -> None:
    """Start no more jobs than fit, so that `--cores 72` is safe on a laptop too."""
    if not any(name.startswith("mem") for name in workflow.global_resources):
        megabytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2**20
        workflow.register_resource("mem_mb", max(megabytes, 4_000))
