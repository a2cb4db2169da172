import json
import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest

from postdesign.errors import ResultError
from postdesign.store.files import read_table
from running import (
    SMALL,
    postdesign,
    run,
    shard_times,
    snakemake,
    snakemake_command,
    summary,
    times,
)
from studies import ONE_MEAN, ROOT, design, vary, write


def started(folder, until, *config):
    """A run, at the moment that a rule's job is handed out."""
    command = [*snakemake_command(target="all"), *config]
    process = subprocess.Popen(
        command, cwd=folder, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    assert any(line.strip().endswith(f" {until}:") for line in process.stderr), f"{until} never ran"
    return process


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["start", "simulate", "fit", "summary", "manifest"])
def test_a_killed_run_resumes_and_keeps_its_shards(tmp_path, finished_once, rule):
    write(tmp_path / "s.yaml", SMALL)
    with started(tmp_path, until=rule) as process:
        os.killpg(process.pid, signal.SIGKILL)
    kept = shard_times(tmp_path)
    snakemake(tmp_path, target="all")
    assert kept.items() <= shard_times(tmp_path).items()
    assert summary(tmp_path) == summary(finished_once)
    postdesign("verify", "results/s", cwd=tmp_path)


@pytest.mark.slow
def test_a_second_run_on_the_same_folder_is_refused(tmp_path):
    write(tmp_path / "s.yaml", SMALL)
    with started(tmp_path, until="start") as first:
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            before = times(tmp_path, "snapshot.json")
            write(tmp_path / "s.yaml", vary(SMALL, seed=1))
            second = run(*snakemake_command(), cwd=tmp_path, status=1)
        finally:
            os.killpg(first.pid, signal.SIGKILL)
    assert "Another run is already using" in second.stderr
    assert f"process {first.pid} on {socket.gethostname()}, since" in second.stderr
    assert times(tmp_path, "snapshot.json") == before


@pytest.mark.slow
def test_a_second_sweep_of_the_same_study_is_refused(tmp_path):
    write(tmp_path / "s.yaml", SMALL)
    with started(tmp_path, "sweep_group", "sweep={targets.power: [0.8]}") as first:
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            before = times(tmp_path, "sweep.json")
            second = postdesign(
                "sweep", "s.yaml", "--set=targets.power=0.9", cwd=tmp_path, status=1
            )
        finally:
            os.killpg(first.pid, signal.SIGKILL)
    assert "Another run is already using" in second.stderr
    assert times(tmp_path, "sweep.json") == before


@pytest.mark.slow
def test_a_truncated_shard_and_a_lost_table_are_made_again(finished):
    original, shards = summary(finished), shard_times(finished)
    cut = next(path for path in shards if "design" in path.parent.name)
    whole = cut.read_bytes()
    cut.write_bytes(whole[:5_000])
    (finished / "results/s/contours.parquet").unlink()
    assert snakemake(finished, target="all")["simulate"] == 1
    assert cut.read_bytes() == whole and summary(finished) == original
    postdesign("verify", "results/s", cwd=finished)


def test_a_shard_damaged_in_the_middle_or_from_another_study_is_refused(finished):
    shard = next(iter(shard_times(finished)))
    with pytest.raises(ResultError, match="another version of the study"):
        read_table(shard, "0" * 16)
    content = bytearray(shard.read_bytes())
    content[len(content) // 2] ^= 0xFF
    shard.write_bytes(content)
    with pytest.raises(ResultError, match=rf"{shard.name} is missing or damaged"):
        read_table(shard)


@pytest.mark.slow
def test_a_full_disk_is_named_and_the_run_resumes(tmp_path):
    write(tmp_path / "s.yaml", SMALL)
    (tmp_path / "results").mkdir()
    if (
        not shutil.which("unshare")
        or run("unshare", "-m", "true", cwd=tmp_path, status=None).returncode
    ):
        pytest.skip("a small disk needs the right to mount one")
    script = """
        mount -t tmpfs -o size=500k tmpfs results
        ! "$@" 2>full.log && test ! -e results/s/summary.json || exit 1
        mount -o remount,size=50m results && "$@" && cp results/s/summary.json .
    """
    run("unshare", "-m", "bash", "-ec", script, "-", *snakemake_command(), cwd=tmp_path)
    assert "No space left on device" in (tmp_path / "full.log").read_text()
    assert json.loads((tmp_path / "summary.json").read_text()) == design(SMALL).to_dict()


def test_bad_input_exits_with_2_and_touches_nothing(finished):
    before = times(finished)
    write(finished / "s.yaml", vary(SMALL, targets__alpha=5))
    for command in (snakemake_command(), [sys.executable, "-m", "postdesign", "run", "s.yaml"]):
        stderr = run(*command, cwd=finished, status=2).stderr
        assert "s.yaml:15: targets.alpha" in stderr and "Traceback" not in stderr
    assert times(finished) == before


@pytest.mark.slow
def test_a_study_that_fails_does_not_damage_another(finished):
    before = (finished / "results/s/summary.json").stat().st_mtime_ns
    write(
        finished / "bad.yaml",
        vary(ONE_MEAN, prior__treatment="normal(1, 0.02)", targets__power=0.9),
    )
    study = vary(SMALL, title="Still designed")
    write(finished / "s.yaml", study)
    command = [*snakemake_command()[:-1], "studies=[bad.yaml, s.yaml]"]
    assert "favours H1 so strongly" in run(*command, cwd=finished, status=1).stderr
    assert (finished / "results/s/summary.json").stat().st_mtime_ns > before
    assert summary(finished) == design(study).to_dict()
    assert not (finished / "results/bad/summary.json").exists()


def test_a_users_own_files_are_not_replaced(tmp_path):
    write(tmp_path / "s.yaml", SMALL)
    own = write(tmp_path / "s/study.yaml", SMALL)
    assert (
        "would replace it"
        in postdesign("run", "s.yaml", "--results", ".", cwd=tmp_path, status=1).stderr
    )
    assert list(own.parent.iterdir()) == [own]


def test_a_mistyped_config_key_is_refused(tmp_path):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--config", "result=x"]
    assert "Did you mean 'results'" in run(*command, "--cores", 1, cwd=tmp_path, status=2).stderr
