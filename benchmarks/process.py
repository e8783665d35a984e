"""Run a command, and measure it together with all the processes that it waits for."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from quakefast.errors import UserError


@dataclass(frozen=True)
class Usage:
    command: str
    cpu_s: float
    wall_s: float
    peak_mb: float  # of the largest process
    read_mb: float = 0  # whether from the disk or from its cache; 0 where the system does not say


def measure(command: Sequence[object], log: Path) -> Usage:
    words = [str(word) for word in command]
    started, read_before = time.perf_counter(), _read_mb()
    with log.open("w") as output:
        process = subprocess.Popen(words, stdout=output, stderr=output, cwd=log.parent)
        _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        tail = "\n".join(log.read_text(errors="replace").splitlines()[-20:])
        raise UserError(f"{shlex.join(words)}\nfailed, and its files are kept. {log} ends:\n{tail}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(
        shlex.join(words), usage.ru_utime + usage.ru_stime, wall_s, peak_bytes / 2**20, _read_mb() - read_before
    )


def _read_mb() -> float:
    """Linux adds what a process has read to its parent's count when it ends."""
    counts = Path("/proc/self/io")
    return int(counts.read_text().partition("rchar:")[2].split()[0]) / 2**20 if counts.exists() else 0


def folder_bytes(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*") if path.is_file())
