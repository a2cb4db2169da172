"""Running the Snakemake workflow for one study or one sweep, from any working directory."""

import json
import re
import subprocess
import sys
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from postdesign.errors import PostdesignError
from postdesign.pipeline.failure import RESUMING
from postdesign.pipeline.running import warm
from postdesign.pipeline.running.lifeline import tied_process
from postdesign.pipeline.sweep.folder import Sweep
from postdesign.pipeline.workspace import Workspace
from postdesign.store import layout
from postdesign.store.files import write_text
from postdesign.store.provenance import WORKFLOW, digest
from postdesign.study.data.tables import families_in
from postdesign.study.document import read_document

NOTICE = "postdesign: "  # begins each line that must stand out from Snakemake's log
PROFILE = WORKFLOW / "profiles/default"
# Snakemake's stdout, which holds the line of progress, is sent to this file descriptor.
_STANDARD_ERROR = 2
_LAST_LINES_SECONDS = 5  # to read the end of the log, should a stray process keep it open


def run_workflow(
    study_file: Path, results: Path, *, cores: str, design_only: bool, options: Sequence[str] = ()
) -> Path:
    """Run the workflow for a study, and return the study's folder of results.

    With `design_only`, the run stops at summary.json. Any `options` are passed to Snakemake, whose
    own log is then shown in place of the line of progress.
    """
    _warm_up(study_file, options)
    # Checked here first, so that bad input creates no folder and names the path as it was typed.
    workspace = Workspace.of(study_file, results)
    workspace.hand_on()
    settings = {"study": str(study_file.absolute())}
    _run("designs" if design_only else "all", settings, [workspace], results, cores, options)
    return workspace.folder


def run_sweep(
    study_file: Path, results: Path, varied: Any, *, cores: str, options: Sequence[str] = ()
) -> Sweep:
    """Run the workflow for every combination of the values in `varied`, and return the sweep.

    `varied` has a list of values for each dotted key. Any `options` are passed to Snakemake.
    """
    _warm_up(study_file, options)
    sweep = Sweep.of(study_file, results, varied)
    settings = {"study": str(study_file.absolute()), "sweep": varied}
    _run("all", settings, sweep.workspaces, results, cores, options)
    return sweep


def _warm_up(study_file: Path, options: Sequence[str]) -> None:
    """Start the warm process early, so that it loads while the study is checked.

    Snakemake's own start-up then overlaps with it too. With options for Snakemake nothing is
    started, since they may send every job to a cluster.
    """
    if not options:
        warm.start(families_in(read_document(study_file)[0]))


def _run(
    target: str,
    settings: dict[str, Any],
    workspaces: list[Workspace],
    results: Path,
    cores: str,
    options: Sequence[str],
) -> None:
    """Run Snakemake for a target, and raise an error if it fails.

    The error is the one that a job recorded during this run, if there is one. Otherwise it names
    the signal that killed Snakemake, or gives the log.
    """
    # The settings go in a file, since Snakemake would mangle a path given with --config.
    shown = {"announce": False, "progress": not options and "stdout"}
    content = json.dumps(settings | {"results": "."} | shown)
    config = results.absolute() / f".snakemake/postdesign-{digest(content)[:16]}.json"
    if not config.exists():
        write_text(config, content)
    command = [
        *(sys.executable, "-P", "-m", "snakemake", target),
        *("--snakefile", str(WORKFLOW / "Snakefile"), "--directory", str(results.absolute())),
        *("--configfile", str(config), "--workflow-profile", str(PROFILE)),
        *("--cores", cores, *options),
    ]
    earlier = {workspace: _failed_at(workspace) for workspace in workspaces}
    if options:
        with tied_process(command) as process:
            status, log = process.wait(), "The cause is above."
    else:
        status, log = _run_with_progress(command)
    if status:
        noted = (w.failure() for w in workspaces if _failed_at(w) != earlier[w])
        unknown = PostdesignError(f"The workflow failed.\n{log}".strip())
        if status < 0:
            unknown = PostdesignError(f"Snakemake was killed by signal {-status}. {RESUMING}")
        raise next(filter(None, noted), unknown)


def has_current_design(study_file: Path, results: Path) -> bool:
    """Tell whether the results hold a summary that is up to date for this study."""
    workspace = Workspace.of(study_file, results)
    summary = workspace.folder / layout.SUMMARY
    return summary.exists() and summary not in workspace.outdated


def _failed_at(workspace: Workspace) -> int | None:
    """Return when a failure was last recorded for a study, in nanoseconds, or None if none is."""
    path = workspace.folder / layout.FAILURE
    return path.stat().st_mtime_ns if path.exists() else None


def _run_with_progress(command: list[str]) -> tuple[int, str]:
    """Run Snakemake showing only its progress. Return its status, and its log from any error.

    Lines of the log that begin with `NOTICE` are shown as they come, and the others are held back.
    """
    error_log: list[str] = []

    def sift(log: Iterable[str]) -> None:
        for line in log:
            if line.startswith(NOTICE):
                print(line.removeprefix(NOTICE), end="", file=sys.stderr)
            elif error_log or re.search("error|exception", line, re.IGNORECASE):
                error_log.append(line)

    quiet = [*command, "--quiet", "rules", "host", "reason"]
    streams = {"stdout": _STANDARD_ERROR, "stderr": subprocess.PIPE, "errors": "replace"}
    with tied_process(quiet, **streams) as process:
        # A thread reads the log, since the jobs of a Snakemake that was killed would keep it open.
        reader = threading.Thread(target=sift, args=[process.stderr], daemon=True)
        reader.start()
        if process.wait() >= 0:
            reader.join(_LAST_LINES_SECONDS)
    return process.returncode, "".join(error_log)
