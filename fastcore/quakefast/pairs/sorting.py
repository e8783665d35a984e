"""External merge sort of pairs by (dt, idx1), within a memory budget (paper, section 7.2)."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from threading import Lock

from quakefast.compute.parallel import in_order
from quakefast.pairs.diagonals import dt_ranges
from quakefast.pairs.ordering import sort_pairs
from quakefast.pairs.record import PAIR, Pairs, join
from quakefast.pairs.store import FORMAT, append_pairs, open_pairs, read_merged
from quakefast.storage import workfile

_MOST_RUNS_MERGED = 64


class Sorter:
    """Takes pairs in any order from any thread. The thread that fills a run sorts it and writes it out."""

    def __init__(self, folder: Path, indexes: range, memory_mb: float, threads: int) -> None:
        self._folder, self._indexes, self._threads = folder, indexes, threads
        # Each thread holds a run up to three times over, while one more run is filled or written.
        self._run_rows = max(int(memory_mb * 1e6) // (3 * PAIR.itemsize * (threads + 1)), 1)
        self._held: list[Pairs] = []
        self._held_rows = 0
        self._runs: list[Path] = []
        self._numbers, self._lock = count(), Lock()

    def add(self, pairs: Pairs) -> None:
        """Take a copy of these pairs."""
        for start in range(0, len(pairs), self._run_rows):
            part, full = join([pairs[start : start + self._run_rows]]), []
            with self._lock:
                if self._held_rows + len(part) > self._run_rows:
                    full, self._held, self._held_rows = self._held, [], 0
                self._held.append(part)
                self._held_rows += len(part)
            if full:
                self._write_run([sort_pairs(full)])

    def sorted(self) -> Iterator[Pairs]:
        """Yield all the pairs in order, in parts."""
        if not self._runs:
            yield sort_pairs(self._held)
            return
        self._write_run([sort_pairs(self._held)])
        while len(self._runs) > _MOST_RUNS_MERGED:
            self._write_run(self._merged(min(len(self._runs) - _MOST_RUNS_MERGED + 1, _MOST_RUNS_MERGED)))
        yield from self._merged(len(self._runs))

    def _merged(self, number: int) -> Iterator[Pairs]:
        paths = [self._runs.pop(0) for _ in range(number)]
        runs = [open_pairs(path) for path in paths]
        yield from in_order(lambda dts: read_merged(runs, *dts), dt_ranges(runs, self._run_rows), self._threads)
        for path in paths:
            path.unlink()

    def _write_run(self, parts: Iterable[Pairs]) -> None:
        path = self._folder / f"{next(self._numbers)}.qf"
        with workfile.writing(path, FORMAT) as file:
            append_pairs(file, parts, self._indexes)
        self._runs.append(path)


@contextmanager
def sorting(output: Path, indexes: range, memory_mb: float, threads: int) -> Iterator[Sorter]:
    """Yield a sorter whose runs lie beside `output` until the block ends. Those of a killed job are cleared too."""
    folder = output.with_name(f".{output.name}.runs")
    try:
        yield Sorter(folder, indexes, memory_mb, threads)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
