"""Running the workflow for one study, from any folder."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from postdesign.errors import PostdesignError
from postdesign.pipeline.workspace import Workspace
from postdesign.store import layout
from postdesign.store.files import write_text
from postdesign.store.provenance import WORKFLOW


def run_workflow(
    study_file: Path, results: Path, *, cores: str, design_only: bool, options: Sequence[str] = ()
) -> Path:
    """Returns the study's folder. `options` go to Snakemake, whose own log is then shown."""
    # Checked here first, so that bad input creates no folder and names the path as it was typed.
    workspace = Workspace.of(study_file, results)
    workspace.claim()
    # In a file, since Snakemake would parse and mangle a path given with --config.
    config = workspace.folder.absolute() / layout.CONFIG
    content = json.dumps({"study": str(study_file.absolute()), "results": ".", "announce": False})
    if not config.exists() or config.read_text() != content:
        write_text(config, content)
    workspace.release()
    command = [
        *(sys.executable, "-P", "-m", "snakemake", "designs" if design_only else "all"),
        *("--snakefile", str(WORKFLOW / "Snakefile"), "--directory", str(results.absolute())),
        *("--configfile", str(config)),
        *("--cores", cores, *options),
    ]
    if options:
        status, log = subprocess.run(command, check=False).returncode, "The cause is above."
    else:
        status, log = _run_with_progress(command)
    if status:
        raise workspace.failure() or PostdesignError(f"The workflow failed.\n{log}")
    return workspace.folder


def _run_with_progress(command: list[str]) -> tuple[int, str]:
    """Show Snakemake's log as one line for each finished job. Returns its status and the rest."""
    started, rule, rest = time.monotonic(), "", ""
    quiet = [*command, "--quiet", "rules", "host", "reason"]
    with subprocess.Popen(quiet, stderr=subprocess.PIPE, text=True, errors="replace") as process:
        assert process.stderr is not None
        for line in process.stderr:
            if finished := re.match(r"Finished jobid: \d+ \(Rule: (\w+)\)", line):
                rule = finished[1]
            elif steps := re.match(r"(\d+) of (\d+) steps", line):
                progress = f"job {steps[1]} of {steps[2]} known so far: {rule}"
                print(f"{time.monotonic() - started:5.0f} s  {progress}", file=sys.stderr)
            elif rest or re.search("error|exception", line, re.IGNORECASE):
                rest += line
    return process.returncode, rest
