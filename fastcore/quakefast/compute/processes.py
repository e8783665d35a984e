"""Run work that is mostly Python on several processes, since threads would only take turns at it."""

import os
import resource
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from quakefast.compute.parallel import Result, Task
from quakefast.errors import UserError

# In a job: the most that the workers of any one pool have held together.
_workers_mb = 0
# In a worker: what it does with each task.
_work: Callable[[Any], Any] | None = None
_build: Callable[[], Callable[[Any], Any]]


def in_processes(build: Callable[[], Callable[[Task], Result]], tasks: Iterable[Task], count: int) -> Iterator[Result]:
    """Yield each task's result in order. Each process calls `build` once, for the function that does its tasks.

    `build`, the tasks and the results are pickled. A process takes a fifth of a second to start.
    """
    if count <= 1:
        yield from map(build(), tasks)
        return
    # Most jobs never need these, and every job imports this module.
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    global _workers_mb
    pool, peaks_mb = ProcessPoolExecutor(count, get_context("spawn"), _start, (build,)), dict[int, int]()
    try:
        for result, worker, peak in _ahead((pool.submit(_do, task).result for task in tasks), 2 * count):
            peaks_mb[worker] = peak
            _workers_mb = max(_workers_mb, sum(peaks_mb.values()))
            yield result
    except BrokenProcessPool:
        raise UserError(
            "One of the job's processes was killed, most likely for lack of memory.\n"
            "Lower performance.threads, and run the same command again."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def cpu_s() -> float:
    """Return the CPU time of this process and of the workers that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def peak_mb() -> int:
    """Return the most memory that this process has held, plus the most that its workers have."""
    # On Linux, ru_maxrss starts from the size of the process that forked this one.
    status = Path("/proc/self/status")
    if status.exists():
        return round(int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6) + _workers_mb
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6) + _workers_mb


def _ahead(started: Iterator[Callable[[], Result]], most: int) -> Iterator[Result]:
    waiting: deque[Callable[[], Result]] = deque()
    for result in started:
        waiting.append(result)
        if len(waiting) > most:
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()


def _start(build: Callable[[], Callable[[Any], Any]]) -> None:
    global _build
    _build = build
    # The job hears Ctrl-C too, and ends its workers. One that is killed cannot, so they watch for that.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_job, daemon=True).start()


def _end_with_job() -> None:
    from multiprocessing import parent_process

    if job := parent_process():
        job.join()
        os._exit(1)


def _do(task: Any) -> tuple[Any, int, int]:
    # Built here and not at the start, where an error would be lost.
    global _work
    _work = _work or _build()
    return _work(task), os.getpid(), peak_mb()
