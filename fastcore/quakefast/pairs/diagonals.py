"""Work files of records sorted by dt, and reading them a range of diagonals at a time.

Beside `rows`, such a file holds `marks`, the dt of every 1024th row. They find a range without a pass over the file,
and cut any number of files into ranges that fit in memory.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from quakefast.storage import workfile

_MARK_ROWS = 1024
_BEYOND_ANY_DT = 2**62


def append_sorted(file: workfile.Writer, dtype: np.dtype[np.void], parts: Iterable[NDArray[np.void]]) -> int:
    """Write parts that follow each other in order of dt, and return the number of rows."""
    file.append("rows", np.empty(0, dtype))
    marks, rows = [np.empty(0, np.int64)], 0
    for part in parts:
        file.append("rows", part)
        marks.append(part["dt"][-rows % _MARK_ROWS :: _MARK_ROWS].astype(np.int64))
        rows += len(part)
    file.append("marks", np.concatenate(marks))
    return rows


class Diagonals:
    """An open file of records sorted by dt."""

    def __init__(self, file: workfile.Reader) -> None:
        self.file = file
        self.marks = file.read("marks")

    def between(self, first_dt: int, stop_dt: int) -> NDArray[np.void]:
        before, after = np.searchsorted(self.marks, [first_dt, stop_dt]).tolist()
        rows = self.file.read("rows", max(before - 1, 0) * _MARK_ROWS, after * _MARK_ROWS)
        dt = rows["dt"]
        return rows[bisect_left(dt, first_dt) : bisect_left(dt, stop_dt)]


def dt_ranges(files: Sequence[Diagonals], rows: int) -> list[tuple[int, int]]:
    """Cut all dt into ranges that each hold about `rows` of the files' rows. A diagonal is never cut."""
    marks = np.sort(np.concatenate([np.empty(0, np.int64), *(file.marks for file in files)]))
    step = max(rows // _MARK_ROWS, 1)
    return list(pairwise([0, *sorted(set(marks[step::step].tolist()) - {0}), _BEYOND_ANY_DT]))
