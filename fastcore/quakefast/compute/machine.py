"""The memory that the jobs on this machine may share, when the user names no limit."""

import os
from collections.abc import Iterator
from pathlib import Path

# The rest is for Snakemake, the system and other users.
_SHARE = 0.8


def usable_memory_mb(system: Path = Path("/")) -> int:
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return int(_SHARE * min([physical, *_control_group_limits(system)]) / 1e6)


def _control_group_limits(system: Path) -> Iterator[int]:
    """A container, or a batch job that runs the whole workflow, has less than its machine."""
    for line in _text(system / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            own = Path(group.lstrip("/"))
            for folder in own, *own.parents:
                name = "memory.limit_in_bytes" if controllers else "memory.max"
                if (limit := _text(system / "sys/fs/cgroup" / controllers / folder / name).strip()).isdigit():
                    yield int(limit)


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except OSError:
        return ""
