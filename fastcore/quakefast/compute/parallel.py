"""Run kernels, which release the GIL, on several threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def in_order(work: Callable[[Task], Result], tasks: Iterable[Task], threads: int) -> Iterator[Result]:
    """Yield each task's result in order. At most `threads + 1` tasks are under way or waiting to be taken."""
    if threads == 1:
        yield from map(work, tasks)
        return
    with ThreadPoolExecutor(threads) as pool:
        started: deque[Future[Result]] = deque()
        for task in tasks:
            started.append(pool.submit(work, task))
            if len(started) > threads:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


def for_each(work: Callable[[Task], Result], tasks: Iterable[Task], threads: int) -> list[Result]:
    """Return every task's result, for tasks whose results are small."""
    if threads == 1:
        return list(map(work, tasks))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, tasks))
    finally:
        pool.shutdown(cancel_futures=True)
