"""How much memory this process and its jobs may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_megabytes(root: Path = Path("/")) -> int:
    """The machine's, or less where a container or a scheduler's allocation sets a limit."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([physical, *_cgroup_limits(root)]) // 2**20


def _cgroup_limits(root: Path) -> Iterator[int]:
    """In bytes, for this process's group and each above it, in either version of cgroups."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in memberships):
        if not controllers:
            mount, name = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        # A container may see its own group at the top of the mount, whatever the path says.
        own = Path(group.lstrip("/"))
        for level in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such level, or "max"
                yield int((root / mount / level / name).read_text())
