"""A run whose command, or one of whose jobs, is killed from outside."""

import fcntl
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from studies import write

pytestmark = pytest.mark.slow

# In a job of the rule `simulate`, the model says where it runs, and then never ends.
MODEL = """
import os, subprocess, sys
from pathlib import Path
from scipy import stats

def simulate(rng, n_control, n_treatment, params):
    if sys.argv[0].endswith("simulate.py"):
        helper = subprocess.Popen(["sleep", "600"])
        Path(os.environ["STUCK"], str(os.getpid())).touch()
        helper.wait()
    return {"y": rng.normal(params["mean"], 1, n_treatment)}

def estimand(params):
    return params["mean"]

def posterior(data, rng):
    return stats.norm(data["y"].mean(), len(data["y"]) ** -0.5)
"""
STUDY = {
    "model": {"family": "custom", "file": "model.py", "arms": 1},
    "hypothesis": {"lower": 0},
    "truth": {"h0": {"mean": 0}, "h1": {"mean": 0.5}},
    "targets": {"n": 20, "gamma": 0.95},
    "simulation": {"replicates": 1_000},
    "confirmation": {"replicates": 1_000},
}


def wait_until(condition):
    for _ in range(1_200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("it never came about")


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def stuck_run(folder, *options):
    """Yield `postdesign run` during a long job, and every process that it has started."""
    write(folder / "s.yaml", STUDY)
    (folder / "model.py").write_text(MODEL)
    environment = {"STUCK": str(folder / "stuck"), "TMPDIR": str(folder / "t")}
    for name in environment.values():
        os.mkdir(name)  # noqa: PTH102
    command = [sys.executable, "-m", "postdesign", "run", "s.yaml", "--cores", "1", *options]
    streams = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    # Tests that run in the background would hand on an ignored SIGINT.
    streams["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=folder, env=os.environ | environment, **streams) as process:
        try:
            wait_until(lambda: any((folder / "stuck").iterdir()) or process.poll())
            assert process.poll() is None, process.stderr.read()
            yield process, psutil.Process(process.pid).children(recursive=True)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("number", "options"),
    [
        (signal.SIGKILL, []),
        (signal.SIGTERM, []),
        (signal.SIGINT, []),
        (signal.SIGKILL, ["--", "--printshellcmds"]),
    ],
)
def test_the_whole_run_ends_with_its_command(tmp_path, number, options):
    with stuck_run(tmp_path, *options) as (process, started):
        process.send_signal(number)
        assert process.wait(120) in (-number, 128 + number)
        wait_until(lambda: not any(map(is_running, started)))
        assert "Traceback" not in process.stderr.read()
    with (tmp_path / "results/s/.work/lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert not (tmp_path / "results/s/.work/scratch").exists()
    assert list((tmp_path / "t").iterdir()) == []


def test_a_killed_job_gets_a_sentence(tmp_path):
    with stuck_run(tmp_path) as (process, _):

        def has_ended():
            for mark in (tmp_path / "stuck").iterdir():
                os.kill(int(mark.name), signal.SIGKILL)
                mark.unlink()
            return process.poll() is not None

        wait_until(has_ended)
        os.killpg(process.pid, signal.SIGKILL)  # the model's helpers
        said = process.stderr.read()
    assert process.returncode == 1 and "Error in rule" not in said
    assert said.splitlines()[-1].startswith("A job of the rule simulate was killed before")


def test_the_command_ends_if_the_holder_of_its_lock_is_killed(tmp_path):
    with stuck_run(tmp_path) as (process, started):
        os.kill(int((tmp_path / "results/s/.work/lock").read_text().split()[1]), signal.SIGKILL)
        wait_until(lambda: process.poll() and not any(map(is_running, started)))
        assert process.stderr.read().splitlines()[-1].startswith("Snakemake was killed by signal 9")
