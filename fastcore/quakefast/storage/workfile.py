"""The one format of the binary files under `work/`: named arrays, back to back, in the frame of `blocks.py`.

Arrays are read by ranges of rows, not mapped, so that a job's resident memory is what it asked for.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

from quakefast.storage.atomic import replacing
from quakefast.storage.blocks import BlockReader, BlockWriter, UnusableFile

__all__ = ["Format", "Reader", "UnusableFile", "Writer", "writing"]


@dataclass(frozen=True)
class Format:
    """What a file holds. The version rises whenever its layout or meaning changes."""

    kind: str
    version: int


class Writer:
    """Appends arrays to an open work file. What is put in `meta` is stored beside them."""

    def __init__(self, file: BlockWriter) -> None:
        self.meta: dict[str, Any] = {}
        self.arrays: dict[str, dict[str, Any]] = {}
        self._file = file

    def append(self, name: str, rows: NDArray[Any]) -> None:
        """Add rows to an array. All of one array's rows must be added before the next array's."""
        layout = {"dtype": dtype_to_descr(rows.dtype), "row_shape": list(rows.shape[1:])}
        entry = self.arrays.setdefault(name, layout | {"offset": self._file.size, "rows": 0})
        if name != next(reversed(self.arrays)) or entry | layout != entry:
            raise ValueError(f"these rows do not continue the array {name!r}")
        self._file.write(np.ascontiguousarray(rows).reshape(-1).view(np.uint8).data)
        entry["rows"] += len(rows)


@contextmanager
def writing(path: Path, form: Format) -> Iterator[Writer]:
    """Write a work file, which appears under its name only once it is whole."""
    with replacing(path) as partial, partial.open("wb") as file:
        blocks = BlockWriter(file)
        writer = Writer(blocks)
        yield writer
        blocks.finish({"kind": form.kind, "version": form.version, "arrays": writer.arrays, "meta": writer.meta})


class Reader:
    """Reads a work file. It holds nothing open, so any number of threads can use any number of readers."""

    def __init__(self, path: Path, form: Format) -> None:
        self.path, self._blocks = path, BlockReader(path)
        description = self._blocks.description
        found = Format(description["kind"], description["version"])
        if found != form:
            raise UnusableFile(path, f"holds {found.kind} of version {found.version}, not {form.kind} {form.version}")
        self.meta: dict[str, Any] = description["meta"]
        self._arrays: dict[str, dict[str, Any]] = description["arrays"]
        self._dtypes = {name: descr_to_dtype(entry["dtype"]) for name, entry in self._arrays.items()}

    def has(self, name: str) -> bool:
        return name in self._arrays

    def rows(self, name: str) -> int:
        return int(self._arrays[name]["rows"])

    def read(self, name: str, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        entry = self._arrays[name]
        stop = entry["rows"] if stop is None else min(stop, entry["rows"])
        return self.read_ranges(name, [(start, max(start, stop))])

    def read_ranges(self, name: str, ranges: Sequence[tuple[int, int]]) -> NDArray[Any]:
        """Return the rows of several ranges, one after the other."""
        entry = self._arrays[name]
        rows = np.empty((sum(stop - start for start, stop in ranges), *entry["row_shape"]), self._dtypes[name])
        room, row_bytes = rows.reshape(-1).view(np.uint8).data, rows.itemsize * math.prod(entry["row_shape"])
        with self.path.open("rb") as file:
            for start, stop in ranges:
                size = (stop - start) * row_bytes
                self._blocks.read_into(file, entry["offset"] + start * row_bytes, room[:size])
                room = room[size:]
        return rows

    def read_into(self, name: str, out: NDArray[Any], ranges: NDArray[np.int64]) -> None:
        """Read many short ranges, each a row of (first row in the file, first row of `out`, number of rows)."""
        entry, view = self._arrays[name], out.reshape(-1).view(np.uint8).data
        row_bytes = self._dtypes[name].itemsize * math.prod(entry["row_shape"])
        with self.path.open("rb", buffering=0) as file:
            for start, place, size in (ranges * row_bytes).tolist():
                self._blocks.read_into(file, entry["offset"] + start, view[place : place + size])
