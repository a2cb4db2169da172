"""Compilation, and a cache of it that concurrent jobs and unlike nodes can share."""

import fcntl
import hashlib
import os
import platform
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import llvmlite.binding as llvm
import numba

# Reordered sums let loops vectorise. The flags that assume away NaN and infinity stay off.
_FAST = {"reassoc", "contract", "nsz", "arcp"}

# Helpers allocate nothing, so they can skip the reference counts that would dominate a small fit.
# Only kernels call them, so they need no wrappers, which are slow to compile.
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
helper = numba.njit(error_model="numpy", **_INTERNAL)
vectorised = numba.njit(error_model="numpy", fastmath=_FAST, **_INTERNAL)
inlined = numba.njit(error_model="numpy", fastmath=_FAST, inline="always")

_ENTRY: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_compiling = threading.Lock()


def entry_point(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A kernel that Python calls: compiled at its first call, or loaded from the cache."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        compiled = cache(lambda: _compile(function, signature))

        @wraps(function)
        def call(*arguments: Any) -> Any:
            with _compiling:
                kernel = compiled()
            return kernel(*arguments)

        return call

    return decorate


def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    """In another process: code that is loaded differs in its last bits from code just compiled."""
    folder, source = cache_folder(), Path(function.__code__.co_filename)
    if folder is None:
        return numba.njit(signature, **_ENTRY)(function)
    name = f"{function.__module__}:{function.__name__}"
    # numba keeps a copy for each place and date of the source.
    identity = repr((name, source, source.stat().st_mtime))
    built = folder / hashlib.sha256(identity.encode()).hexdigest()
    with (folder / f"{function.__name__}.lock").open("w") as lock:
        # One job compiles while the others wait. Without locks, each compiles for itself.
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not built.exists():
            command = [sys.executable, "-P", "-m", __name__, name, signature, str(folder)]
            search_path = (entry for entry in sys.path if isinstance(entry, str))
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(search_path)}
            if not subprocess.call(command, env=environment, stderr=subprocess.DEVNULL):
                built.touch()
        return _through_cache(function, signature, str(folder))  # if that failed, this says why


def _through_cache(function: Callable[..., Any], signature: str, folder: str) -> Any:
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return numba.njit(signature, cache=True, **_ENTRY)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


def cache_folder() -> Path | None:
    """A writable folder for this source and this processor.

    numba's own check would miss an edit to a helper in another file.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    target = [llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]
    digest.update(repr([*target, numba.__version__, platform.python_version()]).encode())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (
        Path(home, "postdesign"),
        Path(tempfile.gettempdir(), f"postdesign-{os.getuid()}"),
    ):
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid == os.getuid():  # cached code is run, so it must be our own
                folder = root / digest.hexdigest()[:16]
                folder.mkdir(exist_ok=True)
                if os.access(folder, os.W_OK):
                    return folder
    return None


if __name__ == "__main__":
    _through_cache(resolve_name(sys.argv[1]).__wrapped__, *sys.argv[2:])
