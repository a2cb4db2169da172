"""Identifying the code, the packages and the machine that compute a result.

The manifest records them. Digests of the code also tell a run which stored files are out of date.
"""

import hashlib
import json
import platform
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import metadata
from pathlib import Path
from typing import Any

from postdesign.version import VERSION

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the workflow inside the package; a checkout has it around the package.
WORKFLOW = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]

_NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "pymc", "pytensor", "nutpie")
# Only Snakemake uses jinja2, but every manifest has listed it.
_OTHER_PACKAGES = ("snakemake", "pyarrow", "pydantic", "ruamel.yaml", "matplotlib", "jinja2")
RECORDED_PACKAGES = (*_NUMERICAL_PACKAGES, *_OTHER_PACKAGES)
_kept_digests: ContextVar[dict[tuple[str, ...], str] | None] = ContextVar("digests", default=None)


def digest(*parts: Any) -> str:
    """Return the SHA-256 of some JSON values, in hexadecimal. The order of keys does not matter."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def code_digest(*patterns: str) -> str:
    """Return a digest of the names and contents of the source files that match these patterns.

    A glob pattern starts at the package's folder, or beside the Snakefile if it begins with
    `scripts/`.
    """
    kept = _kept_digests.get()
    if kept is not None and patterns in kept:
        return kept[patterns]
    contents = {}
    for pattern in patterns:
        root = WORKFLOW if pattern.startswith("scripts/") else PACKAGE
        for path in root.glob(pattern):
            if "_workflow" not in (name := path.relative_to(root).as_posix()):
                contents[name] = hashlib.sha256(path.read_bytes()).hexdigest()
    return digest(contents) if kept is None else kept.setdefault(patterns, digest(contents))


@contextmanager
def reading_code_once() -> Iterator[None]:
    """Keep each digest of the code within this block, since a sweep asks for them in every row.

    They are not kept otherwise, so that a later call notices an edit.
    """
    token = _kept_digests.set({})
    try:
        yield
    finally:
        _kept_digests.reset(token)


def whole_code_digest() -> str:
    """Return a digest of all the package's Python, the report's assets and the job scripts."""
    return code_digest(
        "**/*.py", "report/**/*.html", "report/**/*.css", "report/**/*.js", "scripts/*.py"
    )


def versions(packages: Iterable[str] = _NUMERICAL_PACKAGES) -> dict[str, str]:
    """Return the installed version of each package, by default of those that affect the numbers."""
    return {package: metadata.version(package) for package in packages}


def provenance() -> dict[str, Any]:
    """Return the manifest's sections `code`, `packages` and `platform` for this process."""
    return {
        "code": {"version": VERSION, "digest": whole_code_digest(), "commit": _commit()},
        "packages": versions(RECORDED_PACKAGES),
        "platform": this_platform(),
    }


def this_platform() -> dict[str, str]:
    """Describe what, apart from the packages, can change the last bits of a result."""
    return {
        "system": platform.system(),
        "machine": platform.machine(),
        "features": processor_features(),
        "libc": " ".join(platform.libc_ver()),
        "python": platform.python_version(),
    }


def processor_features() -> str:
    """Return a short digest of the processor's model and instruction sets.

    They decide how sums are vectorised, and so how they are rounded.
    """
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        return digest(platform.processor())[:12]
    wanted = ("vendor_id", "cpu family", "model\t", "flags", "Features", "CPU part")
    return digest(sorted({line for line in lines if line.startswith(wanted)}))[:12]


def _commit() -> str | None:
    """Return the git commit of this code, or None if it is unknown.

    It comes from the checkout, with "-dirty" added if that has uncommitted changes, or else from
    what pip noted when it installed the package from git.
    """
    if (WORKFLOW / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(
                command, cwd=WORKFLOW, text=True, stderr=subprocess.DEVNULL
            ).strip()
    with suppress(metadata.PackageNotFoundError):
        origin = metadata.distribution("postdesign").read_text("direct_url.json") or "{}"
        return json.loads(origin).get("vcs_info", {}).get("commit_id")
    return None
