"""Which code, packages and machine are at work."""

import hashlib
import json
import platform
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from postdesign.version import VERSION

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the workflow inside the package; a checkout has it around the package.
WORKFLOW = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]

_NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "pymc", "pytensor", "nutpie")
_OTHER_PACKAGES = ("snakemake", "pyarrow", "pydantic", "ruamel.yaml", "matplotlib", "jinja2")
RECORDED_PACKAGES = (*_NUMERICAL_PACKAGES, *_OTHER_PACKAGES)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def code_digest(*patterns: str) -> str:
    """Of the files that match, in the package or, under `scripts/`, beside the Snakefile."""
    contents = {}
    for pattern in patterns:
        root = WORKFLOW if pattern.startswith("scripts/") else PACKAGE
        for path in root.glob(pattern):
            if "_workflow" not in (name := path.relative_to(root).as_posix()):
                contents[name] = hashlib.sha256(path.read_bytes()).hexdigest()
    return digest(contents)


def whole_code_digest() -> str:
    return code_digest("**/*.py", "report/*.html", "report/*.css", "report/*.js", "scripts/*.py")


def versions(packages: Iterable[str] = _NUMERICAL_PACKAGES) -> dict[str, str]:
    return {package: metadata.version(package) for package in packages}


def provenance() -> dict[str, Any]:
    return {
        "code": {"version": VERSION, "digest": whole_code_digest(), "commit": _commit()},
        "packages": versions(RECORDED_PACKAGES),
        "platform": this_platform(),
    }


def this_platform() -> dict[str, str]:
    """What, beside the packages, can change the last bits of a result."""
    return {
        "system": platform.system(),
        "machine": platform.machine(),
        "features": processor_features(),
        "libc": " ".join(platform.libc_ver()),
        "python": platform.python_version(),
    }


def processor_features() -> str:
    """A digest of the instruction sets, which decide how sums are vectorised."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        return digest(platform.processor())[:12]
    wanted = ("vendor_id", "cpu family", "model\t", "flags", "Features", "CPU part")
    return digest(sorted({line for line in lines if line.startswith(wanted)}))[:12]


def _commit() -> str | None:
    """From the checkout, or from what pip noted when it installed from git."""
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
