"""One run in a directory at a time, and no job that outlives its run.

These are the kernel's locks, which end with their process however it ends. Snakemake's are files, which stay.
"""

import fcntl
import os
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from quakefast.errors import UserError
from quakefast.storage.atomic import clear_leftovers

_RUN, _JOBS = "run.lock", "jobs.lock"
_SNAKEMAKE_LOCKS = Path(".snakemake/locks")
_PATIENCE_S = 10.0


class RunLock:
    """Held by the main process. The file names its holder, and is emptied when the run ends of itself."""

    def __init__(self, work: Path) -> None:
        work.mkdir(parents=True, exist_ok=True)
        self._work = work
        self._file = (work / _RUN).open("a+", encoding="utf-8")
        # The jobs of a killed run hold this lock for a moment as they end.
        self.free = _take(self._file, fcntl.LOCK_EX, patience_s=0.3)
        self._file.seek(0)
        self.last_host, _, self.last_process = self._file.read().strip().partition(" ")

    def take_over(self, folders: Iterable[Path]) -> bool:
        """Become the directory's one run. Clear what a killed one left, and tell whether it had left its lock."""
        if self.free is False:
            raise UserError(
                f"Another run is using {self._work.resolve().parent} (process {self.last_process or 'unknown'} on "
                f"{self.last_host or 'this machine'}): wait for it or end it, then run the same command again."
            )
        with (self._work / _JOBS).open("a+") as jobs:
            if _take(jobs, fcntl.LOCK_EX, _PATIENCE_S) is False:
                raise UserError(
                    f"Jobs of a killed run still write in {self._work.resolve().parent}: wait for them or end them "
                    "(scancel, on SLURM), then run the same command again."
                )
        if was_killed := bool(self.last_host) and any(_SNAKEMAKE_LOCKS.glob("*")):
            if self.free is None or self.last_host != os.uname().nodename:
                raise UserError(
                    f"A run on {self.last_host} (process {self.last_process}) has locked this directory: if it has "
                    "ended, run the same command with --unlock, and then without."
                )
            for file in _SNAKEMAKE_LOCKS.glob("*"):
                file.unlink()
        for folder in folders:
            clear_leftovers(folder)
        self._file.truncate(0)
        self._file.write(f"{os.uname().nodename} {os.getpid()}\n")
        self._file.flush()
        return was_killed

    def release(self, *, signed: bool = False) -> None:
        if signed:
            self._file.truncate(0)
        self._file.close()


def join_run(work: Path) -> TextIO:
    """Keep a new run out while the returned file is open, and end this process if the present run is killed."""
    jobs = (work / _JOBS).open("a+")
    _take(jobs, fcntl.LOCK_SH, _PATIENCE_S)
    run = (work / _RUN).open("a+")
    # A node that cannot see the main process's lock must not take that for its death.
    if _take(run, fcntl.LOCK_SH, 0) is False:
        threading.Thread(target=_end_with, args=[run], daemon=True).start()
    else:
        run.close()
    return jobs


def _end_with(run: TextIO) -> None:
    try:
        fcntl.flock(run, fcntl.LOCK_SH)
    except OSError:
        return
    os._exit(1)


def _take(file: TextIO, kind: int, patience_s: float) -> bool | None:
    """Tell whether the lock was got, or return None on a file system that has no locks."""
    deadline = time.monotonic() + patience_s
    while True:
        try:
            fcntl.flock(file, kind | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.05)
        except OSError:
            return None
        else:
            return True
