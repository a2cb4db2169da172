"""Running the real workflow and the real command."""

import json
import re
import shutil
import subprocess
import sys
from collections import Counter

from studies import ROOT, T_TEST, vary

SMALL = vary(T_TEST, title="A t-test")


def run(*command, cwd, status=0, **options):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, text=True, capture_output=True, **options
    )
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def postdesign(*arguments, cwd, **options):
    return run(sys.executable, "-m", "postdesign", *arguments, cwd=cwd, **options)


def snakemake_command(*arguments, target="designs", root=ROOT, cores=2):
    """For `s.yaml` in the working folder, into `results/s`."""
    fixed = [sys.executable, "-m", "snakemake", target, "-s", root / "Snakefile", "--cores", cores]
    return list(map(str, [*fixed, *arguments, "--config", "study=s.yaml"]))


def snakemake(folder, *arguments, status=0, **options):
    """The jobs that ran, counted by rule."""
    return jobs_in(run(*snakemake_command(*arguments, **options), cwd=folder, status=status).stderr)


def jobs_in(log):
    return Counter(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", log))


def summary(folder):
    return json.loads((folder / "results/s/summary.json").read_text())


def times(folder, pattern="*"):
    files = (path for path in (folder / "results").rglob(pattern) if path.is_file())
    return {path: path.stat().st_mtime_ns for path in files}


def shard_times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/*/simulations/*/*/*")}


def copy_of_project(target):
    for name in ("workflow", "scripts", "config", "profiles"):
        shutil.copytree(ROOT / name, target / name)
    shutil.copy(ROOT / "Snakefile", target)
    return target
