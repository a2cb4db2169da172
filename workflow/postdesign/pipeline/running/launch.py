"""Running the workflow for one study, from any folder."""

import json
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from postdesign.errors import PostdesignError
from postdesign.pipeline.running import warm
from postdesign.pipeline.workspace import Workspace
from postdesign.store import layout
from postdesign.store.files import write_text
from postdesign.store.provenance import WORKFLOW, digest
from postdesign.study.data.tables import families_in

NOTICE = "postdesign: "  # begins each line that must stand out from Snakemake's log
PROFILE = WORKFLOW / "profiles/default"
_STANDARD_ERROR = 2  # where the bar goes, apart from the log


def run_workflow(
    study_file: Path, results: Path, *, cores: str, design_only: bool, options: Sequence[str] = ()
) -> Path:
    """Returns the study's folder. `options` go to Snakemake, whose own log is then shown."""
    # Checked here first, so that bad input creates no folder and names the path as it was typed.
    workspace = Workspace.of(study_file, results)
    if not options and (workspace.outdated or not workspace.folder.exists()):
        warm.start(families_in(workspace.snapshot.data))  # while Snakemake starts
    # In a file, since Snakemake would parse and mangle a path given with --config.
    settings = {"study": str(study_file.absolute()), "results": ".", "announce": False}
    content = json.dumps(settings | {"progress": not options and "stdout"})
    config = results.absolute() / f".snakemake/postdesign-{digest(content)[:16]}.json"
    if not config.exists():
        write_text(config, content)
    command = [
        *(sys.executable, "-P", "-m", "snakemake", "designs" if design_only else "all"),
        *("--snakefile", str(WORKFLOW / "Snakefile"), "--directory", str(results.absolute())),
        *("--configfile", str(config), "--workflow-profile", str(PROFILE)),
        *("--cores", cores, *options),
    ]
    earlier = _written(workspace.folder / layout.FAILURE)
    if options:
        status, log = subprocess.run(command, check=False).returncode, "The cause is above."
    else:
        status, log = _run_with_progress(command)
    if status:
        is_noted = _written(workspace.folder / layout.FAILURE) != earlier
        failure = workspace.failure() if is_noted else None
        raise failure or PostdesignError(f"The workflow failed.\n{log}".strip())
    return workspace.folder


def has_current_design(study_file: Path, results: Path) -> bool:
    workspace = Workspace.of(study_file, results)
    summary = workspace.folder / layout.SUMMARY
    return summary.exists() and summary not in workspace.outdated


def _written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _run_with_progress(command: list[str]) -> tuple[int, str]:
    """Returns Snakemake's status, and its log from the first error on."""
    rest, quiet = "", [*command, "--quiet", "rules", "host", "reason"]
    with subprocess.Popen(
        quiet, stdout=_STANDARD_ERROR, stderr=subprocess.PIPE, text=True, errors="replace"
    ) as process:
        assert process.stderr is not None
        for line in process.stderr:
            if line.startswith(NOTICE):
                print(line.removeprefix(NOTICE), end="", file=sys.stderr)
            elif rest or re.search("error|exception", line, re.IGNORECASE):
                rest += line
    return process.returncode, rest
