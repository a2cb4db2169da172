"""Starting the warm process, and building the shell command by which a job uses it.

Jobs are short, so imports would be most of their cost. The warm process (see server.py) does the
imports once, and forks a copy of itself for each job.
"""

import atexit
import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from postdesign.pipeline.running import client
from postdesign.store.provenance import PACKAGE, WORKFLOW

# The libraries whose variable NAME_NUM_THREADS is set to 1, since each job has one core.
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")
CODE = "POSTDESIGN_WARM_CODE"  # the environment variable with the package that the process imported


def _job_environment() -> dict[str, str]:
    """Return the variables that give a job one thread, no screen, and this copy of the package."""
    search_path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")]))
    threads = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES}
    # A notebook names a backend of its own, which the jobs' Python may lack.
    return {"PYTHONPATH": search_path, "MPLBACKEND": "agg"} | threads


def command(python: str, script: str) -> str:
    """Return the shell command that runs `scripts/SCRIPT.py` as a job, through the client."""
    settings = (f"{name}={value}" for name, value in _job_environment().items())
    path = WORKFLOW / "scripts" / f"{script}.py"
    return shlex.join(["env", *settings, python, "-S", "-P", client.__file__, str(path)])


def start(families: Iterable[str]) -> None:
    """Start a warm process for the jobs of this process and its children.

    It preloads the code of these model families, and ends when this process does. Nothing is
    started if this copy of the package already has a warm process. If the system does not allow
    one, each job starts a fresh Python.
    """
    if os.getenv(CODE) != str(PACKAGE):  # one that is inherited would run another copy's code
        disable()
    if client.ADDRESS in os.environ or sys.platform != "linux":  # elsewhere, fork is not safe
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="postdesign-")  # which no other user can enter
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := str(Path(folder, "socket")))
        listener.listen(socket.SOMAXCONN)
        module = f"{__package__}.server"
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(listener.fileno()), *sorted(set(families))],
            env=os.environ | _job_environment(),
            pass_fds=[listener.fileno()],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(_stop, server)
        os.environ.update({client.ADDRESS: address, CODE: str(PACKAGE)})


def _stop(server: subprocess.Popen[bytes]) -> None:
    """End the warm process by closing its standard input, or kill it if it is slow to notice."""
    try:
        server.communicate(timeout=0.1)
    except subprocess.TimeoutExpired:  # it is still importing
        server.kill()
        server.wait()


def disable() -> None:
    """Keep this process's jobs from using a warm process.

    This is for a cluster's job or a container, whose work must stay inside it.
    """
    os.environ.pop(client.ADDRESS, None)
