"""The warm process: it imports what jobs need once, and forks a copy of itself for each.

It runs no job and none of the user's code itself, so every copy starts from the same state.
"""

import gc
import marshal
import os
import runpy
import select
import shutil
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from postdesign.pipeline.running import preload
from postdesign.pipeline.running.lifeline import kill_descendants


def _do(chore: Callable[[], None]) -> None:
    with suppress(Exception):  # a job that needs it will fail with the cause, in its own log
        chore()
    gc.freeze()  # or each copy's collector would touch, and so duplicate, all of this memory


def _kill_job(pid: int) -> None:
    """Kill a job, and any process that a custom model has started in it."""
    kill_descendants(pid)
    os.kill(pid, signal.SIGKILL)


def serve(listener: socket.socket, chores: list[Callable[[], None]]) -> socket.socket | None:
    """Until standard input closes. In the copy that is to run a job, returns its connection.

    The first chore comes before any job, and the others between them.
    """
    jobs: dict[int, socket.socket] = {}
    ended, ending = socket.socketpair()
    ending.setblocking(False)
    signal.set_wakeup_fd(ending.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    watched = select.poll()
    for source in (sys.stdin, listener, ended):
        watched.register(source, select.POLLIN)
    _do(chores.pop(0))
    while True:
        ready = dict(watched.poll(0 if chores else None))
        if not ready and chores:
            _do(chores.pop(0))
        is_over = sys.stdin.fileno() in ready
        for pid, connection in jobs.items():
            if is_over or connection.fileno() in ready:  # Snakemake has killed its client
                _kill_job(pid)
        if is_over:
            # Whoever made the socket's folder may have been killed before it could remove it.
            shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)
            return None
        if ended.fileno() in ready:
            ended.recv(4096)
            while jobs and (waited := os.waitpid(-1, os.WNOHANG))[0]:
                with jobs.pop(waited[0]) as connection, suppress(OSError):
                    watched.unregister(connection)
                    connection.sendall(b"%d" % os.waitstatus_to_exitcode(waited[1]))
        if listener.fileno() in ready:
            connection, _ = listener.accept()
            if not (pid := os.fork()):
                signal.set_wakeup_fd(-1)
                for other in (listener, ended, ending, *jobs.values()):
                    other.close()
                return connection
            jobs[pid] = connection
            watched.register(connection, 0)  # only for its hanging up


def run_job(connection: socket.socket) -> int:
    """As if its client had started the script. Returns the exit status."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with connection, connection.makefile("rb") as request:
        _, streams, *_ = socket.recv_fds(connection, 1, 3)
        sys.argv, folder, environment = marshal.load(request)
        connection.sendall(b".")
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    if random := sys.modules.get("numpy.random"):
        random.seed()  # a custom model that draws from it must not get the same in every job
    gc.enable()
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    return 0


def main(descriptor: str, *families: str) -> None:
    gc.disable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends with the run
    chores: list[Callable[[], None]] = [partial(preload.for_designs, families), preload.for_reports]
    connection = serve(socket.socket(fileno=int(descriptor)), chores)
    status = run_job(connection) if connection else 0
    if "custom" in families:  # its code may have left handlers to run at exit, as PyTensor does
        sys.exit(status)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
