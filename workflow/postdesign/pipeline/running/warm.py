"""Starting the warm process, and the command by which a job uses it."""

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

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")


def _settings() -> dict[str, str]:
    """Return a job's environment: one thread, no screen, and the code that the Snakefile runs."""
    search_path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")]))
    threads = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES}
    # A notebook names a backend of its own, which the jobs' Python may lack.
    return {"PYTHONPATH": search_path, "MPLBACKEND": "agg"} | threads


def command(python: str, script: str) -> str:
    settings = (f"{name}={value}" for name, value in _settings().items())
    path = WORKFLOW / "scripts" / f"{script}.py"
    return shlex.join(["env", *settings, python, "-S", "-P", client.__file__, str(path)])


def start(families: Iterable[str]) -> None:
    """For the jobs of this process and its children, unless they have one or can have none."""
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
            env=os.environ | _settings(),
            pass_fds=[listener.fileno()],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(_stop, server)
        os.environ[client.ADDRESS] = address


def _stop(server: subprocess.Popen[bytes]) -> None:
    try:
        server.communicate(timeout=0.1)
    except subprocess.TimeoutExpired:  # it is still importing
        server.kill()
        server.wait()


def forgo() -> None:
    """In a cluster's job or a container, whose work must stay inside it."""
    os.environ.pop(client.ADDRESS, None)
