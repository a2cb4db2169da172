"""Compilation, and a cache of it that concurrent jobs and unlike nodes can share."""

import hashlib
import os
import platform
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, wraps
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import llvmlite.binding as llvm
import numba
from filelock import FileLock

# Reordered sums let loops vectorise. The flags that assume away NaN and infinity stay off.
_FAST = {"reassoc", "contract", "nsz", "arcp"}

# Helpers allocate nothing, so they can skip the reference counts that would dominate a small fit.
# Only kernels call them, so they need no wrappers, which are slow to compile.
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
helper = numba.njit(error_model="numpy", **_INTERNAL)
vectorised = numba.njit(error_model="numpy", fastmath=_FAST, **_INTERNAL)
inlined = numba.njit(error_model="numpy", fastmath=_FAST, inline="always")

_ENTRY: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_LONGEST_WAIT = 600  # seconds; where a lock is a mere file, a killed job leaves it behind
_compiling = threading.Lock()
_declared: dict[Callable[..., Any], Callable[[], Any]] = {}  # each entry point, and what loads it


def entry_point(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A kernel that Python calls: compiled at its first call, or loaded from the cache."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        compiled = _declared[function] = cache(lambda: _compile(function, signature))

        @wraps(function)
        def call(*arguments: Any) -> Any:
            with _compiling:
                kernel = compiled()
            return kernel(*arguments)

        return call

    return decorate


def load_compiled() -> None:
    """Each entry point imported so far, if that takes no compiling."""
    folder = cache_folder()
    for function, load in _declared.items():
        if folder and _mark(function, folder).exists():
            load()


def _name(function: Callable[..., Any]) -> str:
    return f"{function.__module__}:{function.__name__}"


def _mark(function: Callable[..., Any], folder: Path) -> Path:
    """It exists once compiled. numba keeps a copy for each place and date of the source."""
    source = Path(function.__code__.co_filename)
    identity = repr((_name(function), source, source.stat().st_mtime))
    return folder / hashlib.sha256(identity.encode()).hexdigest()


def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    """In another process: code that is loaded differs in its last bits from code just compiled."""
    if (folder := cache_folder()) is None:
        return numba.njit(signature, **_ENTRY)(function)
    name, built = _name(function), _mark(function, folder)
    with ExitStack() as held:
        # One job compiles while the others wait. Without locks, each compiles for itself.
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(folder / f"{function.__name__}.lock", _LONGEST_WAIT))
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
    for find_root in (_in_home, _in_temporary_folder):
        with suppress(OSError, RuntimeError, ImportError):
            root = find_root()
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_our_own(root):  # since cached code is run
                folder = root / digest.hexdigest()[:16]
                folder.mkdir(exist_ok=True)
                if os.access(folder, os.W_OK):
                    return folder
    return None


def _in_home() -> Path:
    import platformdirs  # here, so that a system that it does not know has the other folder

    return platformdirs.user_cache_path("postdesign", appauthor=False)


def _in_temporary_folder() -> Path:
    whose = f"-{os.getuid()}" if hasattr(os, "getuid") else ""
    return Path(tempfile.gettempdir(), f"postdesign{whose}")


def _is_our_own(folder: Path) -> bool:
    """Windows has no such number, and keeps both folders in the user's own profile."""
    return not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()


if __name__ == "__main__":
    _through_cache(resolve_name(sys.argv[1]).__wrapped__, *sys.argv[2:])
