"""A job behaves in the warm process as it does in one of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from postdesign.pipeline.running import client, warm
from postdesign.store.provenance import PACKAGE

SCRIPT = """
import os, signal, sys, time
was_warm = "postdesign.pipeline.job" in sys.modules
import numpy as np
print(was_warm, os.getcwd(), os.environ["WORD"], np.random.rand(), os.getpid(), flush=True)
exec(sys.argv[1])
"""
HOST = """
import os, sys
from postdesign.pipeline.running import client, warm
warm.start(["means"])
print(os.environ[client.ADDRESS], flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def address():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOST], **pipes) as host:
        found = host.stdout.readline().strip()
        yield found
    assert not Path(found).parent.exists()


def job(folder, address, ending):
    (folder / "script.py").write_text(SCRIPT)
    return subprocess.Popen(
        [sys.executable, "-S", "-P", client.__file__, "script.py", ending],
        cwd=folder,
        env=os.environ | {client.ADDRESS: address, "WORD": "own"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.parametrize(
    ("ending", "status", "said"),
    [
        ("pass", 0, ""),
        ("sys.exit(2)", 2, ""),
        ("sys.exit('3')", 1, "3"),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), signal.SIGKILL)", 137, "killed by signal 9"),
    ],
)
def test_it_has_its_own_folder_settings_streams_and_status(tmp_path, address, ending, status, said):
    process = job(tmp_path, address, ending)
    output, errors = process.communicate()
    assert output.split()[:3] == ["True", str(tmp_path), "own"]
    assert process.returncode == status and said in errors


def test_no_two_share_numpys_global_stream(tmp_path, address):
    assert len({job(tmp_path, address, "pass").communicate()[0].split()[3] for _ in "ab"}) == 2


def test_it_ends_when_its_client_is_killed(tmp_path, address):
    with job(tmp_path, address, "time.sleep(600)") as process:
        copy = Path("/proc", process.stdout.readline().split()[-1])
        process.kill()
    for _ in range(600):
        time.sleep(0.1 * copy.exists())
    assert not copy.exists()


def test_with_no_warm_process_it_starts_afresh(tmp_path):
    process = job(tmp_path, str(tmp_path / "gone"), "sys.exit(3)")
    assert process.communicate()[0].startswith("False") and process.returncode == 3


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a warm process")
def test_the_warm_process_of_another_copy_of_the_package_is_not_inherited():
    def address_after(code):
        inherited = {client.ADDRESS: "inherited", warm.CODE: code}
        start = "from postdesign.pipeline.running import warm; warm.start([])"
        show = f"import os; print(os.environ['{client.ADDRESS}'])"
        command = [sys.executable, "-c", f"{start}; {show}"]
        return subprocess.check_output(command, env=os.environ | inherited, text=True).strip()

    assert address_after(str(PACKAGE)) == "inherited"
    assert address_after("another/postdesign").endswith("socket")
