"""The lock by which only one run at a time writes to a folder of results."""

import atexit
import errno
import fcntl
import os
import shutil
import socket
import sys
import time
from pathlib import Path
from typing import IO

from postdesign.errors import ResultError
from postdesign.store import layout

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_held: list[IO[str]] = []  # a lock lasts as long as its file stays open


def lock_folder(folder: Path) -> None:
    """Lock a folder until this process ends, and clear its half-written files then."""
    path = folder / layout.LOCK
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _held.append(file := path.open("a", encoding="utf-8"))
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        file.truncate(0)
        started = time.strftime("%Y-%m-%d %H:%M:%S")
        print(
            f"process {os.getpid()} on {socket.gethostname()}, since {started}",
            file=file,
            flush=True,
        )
    except BlockingIOError:
        holder = path.read_text(encoding="utf-8").strip() or "a process that has just started"
        raise ResultError(
            f"Another run is already using {folder.absolute()}: {holder}. Wait for it, end it, or "
            "choose another folder for the results."
        ) from None
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise ResultError(f"Cannot write to {folder}: {error.strerror}.") from error
        print(f"{folder} cannot be locked: start one run at a time.", file=sys.stderr)
    atexit.register(shutil.rmtree, folder.absolute() / layout.SCRATCH, ignore_errors=True)
