"""Memory limits, deployment methods, profiles, and the scheduler's word on a job."""

import os
import re
import subprocess

import pytest
from ruamel.yaml import YAML

from postdesign.pipeline.running.memory import usable_megabytes
from running import SMALL, copy_of_project, jobs_in, postdesign, run, snakemake_command
from studies import ROOT, vary, write


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/", {"memory.max": 512}),
        ("0::/slurm/job", {"slurm/memory.max": 512, "slurm/job/memory.max": None}),
        ("0::/slurm/job", {"slurm/memory.max": 900, "slurm/job/memory.max": 512}),
        ("5:cpu:/a\n4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 512}),
    ],
)
def test_a_control_groups_memory_limit_is_found(tmp_path, membership, limits):
    files = {"proc/self/cgroup": membership}
    files |= {f"sys/fs/cgroup/{k}": f"{v * 2**20}\n" if v else "max\n" for k, v in limits.items()}
    assert usable_megabytes(tmp_path) > 512
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_megabytes(tmp_path) == 512


@pytest.mark.slow
def test_a_job_runs_in_less_memory_than_it_asks_for_and_with_sdm(tmp_path):
    write(tmp_path / "s.yaml", SMALL)
    (tmp_path / "python").write_text("#!/bin/sh\nexit 1\n")  # the PATH's, which lacks the packages
    (tmp_path / "python").chmod(0o755)
    options = ["--sdm", "env-modules", "--resources", "mem_mb=300"]
    command = snakemake_command(*options, target="results/s/steps/0.parquet")
    run(*command, cwd=tmp_path, env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert (tmp_path / "results/s/steps/0.parquet").exists()


@pytest.mark.slow
def test_the_users_matplotlib_settings_change_no_figure(finished):
    figure = finished / "results/s/figures/agreement.png"
    usual = figure.read_bytes()
    figure.unlink()
    settings = "axes.formatter.use_mathtext: True\nfont.family: serif\nsavefig.bbox: tight\n"
    (finished / "matplotlibrc").write_text(settings)
    environment = {"MPLBACKEND": "not_installed", "MATPLOTLIBRC": str(finished / "matplotlibrc")}
    postdesign("run", "s.yaml", cwd=finished, env=os.environ | environment)
    assert figure.read_bytes() == usual


@pytest.mark.slow
def test_a_folder_named_default_does_not_displace_the_profile_unnoticed(finished):
    (finished / "results/default").mkdir()  # where `postdesign run` starts Snakemake
    assert "γ" in postdesign("run", "s.yaml", cwd=finished).stdout
    write(finished / "default/config.yaml", {"printshellcmds": "true"})
    write(finished / "s.yaml", vary(SMALL, title="Another"))
    assert "Add: --workflow-profile" in run(*snakemake_command("-n"), cwd=finished).stderr


FINISHED = "qstat: 7.pbs Job has finished, use -x or -H to obtain historical job information"


@pytest.mark.parametrize(
    ("now", "history", "status"),
    [
        ("job_state = Q", "", "running"),
        ("job_state = R", "", "running"),
        ("job_state = E\n Exit_status = 0", "", "running"),
        ("qstat: cannot connect to server", "", "running"),
        (FINISHED, "job_state = F\n Exit_status = 0", "success"),
        (FINISHED, "job_state = F\n Exit_status = 271", "failed"),
        (FINISHED, "job_state = F", "failed"),
        ("job_state = C\n exit_status = 0", "", "success"),
        ("job_state = C\n exit_status = -11", "", "failed"),
        ("qstat: Unknown Job Id 7.pbs", "", "success"),
    ],
)
def test_the_generic_profile_reads_the_schedulers_word(tmp_path, now, history, status):
    qstat = tmp_path / "qstat"
    qstat.write_text(f'#!/bin/sh\n[ "$1" = -x ] && echo "{history}" || echo "{now}"\n')
    qstat.chmod(0o755)
    asking = YAML().load(ROOT / "profiles/generic/config.yaml")["cluster-generic-status-cmd"]
    environment = {"PATH": f"{tmp_path}:{os.defpath}"}
    said = subprocess.check_output(f"{asking} '7.pbs'", shell=True, text=True, env=environment)
    assert said == f"{status}\n"


@pytest.mark.slow
def test_the_project_may_lie_in_a_folder_with_braces(tmp_path):
    write(tmp_path / "s.yaml", SMALL)
    project = copy_of_project(tmp_path / "a {b}")
    planned = run(*snakemake_command("-n", "-p", root=project), cwd=tmp_path)
    assert "a {b}/scripts/start.py" in planned.stdout + planned.stderr


@pytest.mark.slow
def test_the_progress_stands_in_for_the_log_on_request(finished):
    write(finished / "s.yaml", vary(SMALL, title="Another"))
    done = run(*snakemake_command(target="all"), "progress=True", cwd=finished)
    assert re.search(r"Writing the report +00:\d\d, jobs done: [1-9]", done.stderr)
    assert "left" not in done.stderr and "%" not in done.stderr
    assert done.stdout.strip().startswith("Another") and not jobs_in(done.stderr)
    log = re.search("log is in (.*)", done.stderr)[1]
    assert jobs_in((finished / log).read_text())["report"] == 1
    again = run(*snakemake_command(target="all"), "progress=True", cwd=finished)
    assert again.stdout == done.stdout and "up to date" in again.stderr
