"""Running the workflow for one study, from any folder."""

import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from postdesign.errors import PostdesignError
from postdesign.pipeline.workspace import Workspace
from postdesign.store.provenance import WORKFLOW


def run_workflow(
    study_file: Path, results: Path, *, cores: str, design_only: bool, options: Sequence[str] = ()
) -> Path:
    """Returns the study's folder. `options` go to Snakemake."""
    # Checked here first, so that bad input creates no folder and names the path as it was typed.
    workspace = Workspace.of(study_file, results)
    workspace.claim()
    workspace.release()
    # Snakemake reads a value as YAML, so a path is quoted.
    study = json.dumps(str(study_file.absolute()), ensure_ascii=False)
    command = [
        *(sys.executable, "-P", "-m", "snakemake", "designs" if design_only else "all"),
        *("--snakefile", str(WORKFLOW / "Snakefile"), "--directory", str(results.absolute())),
        *("--config", f"study={study}", "results=.", "announce=False"),
        *("--quiet", "rules", "host", "reason", "--cores", cores, *options),
    ]
    if subprocess.run(command, check=False).returncode:
        raise workspace.failure() or PostdesignError("The workflow failed. The cause is above.")
    return workspace.folder
