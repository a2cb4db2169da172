import os
import subprocess
import sys

from postdesign.models.kernels import compiler

KERNEL = """
from postdesign.models.kernels.compiler import entry_point

@entry_point("(f8,)")
def double(x):
    return 2 * x

assert double(4.0) == 8
"""


def test_concurrent_jobs_compile_once(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    command = [sys.executable, tmp_path / "kernel.py"]
    jobs = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(3)
    ]
    logs = "".join(job.communicate()[0] for job in jobs)
    assert (logs.count("data saved"), logs.count("data loaded")) == (1, 2)
    assert not (tmp_path / "__pycache__").exists(), "nothing is written beside the source"


def test_each_processor_has_its_own_folder_and_an_unwritable_home_is_passed_over(
    tmp_path, monkeypatch
):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr(compiler.tempfile, "tempdir", str(tmp_path))
    here = compiler.cache_folder()
    monkeypatch.setattr(compiler.llvm, "get_host_cpu_name", lambda: "another")
    assert here.is_dir() and here.is_relative_to(tmp_path) and compiler.cache_folder() != here
