"""Read fingerprint files: `bits`, a packed fingerprint a row, and `runs`, the indexes that those rows have."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.storage import workfile
from quakefast.timing import coverage

FORMAT = workfile.Format("fingerprints", 1)


@dataclass(frozen=True)
class Stored:
    """Some of a file's fingerprints, in order: their rows in it and their indexes. The bits stay on disk."""

    file: workfile.Reader
    rows: NDArray[np.int64]
    indexes: NDArray[np.int64]

    @classmethod
    def open(cls, path: Path) -> "Stored":
        file = workfile.Reader(path, FORMAT)
        return cls(file, np.arange(file.rows("bits")), coverage.expand(file.read("runs")))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Stored":
        return Stored(self.file, self.rows[which], self.indexes[which])

    def bits(self) -> NDArray[np.uint8]:
        """Read the bits, passing over long stretches of rows that are not wanted."""
        if not len(self):
            return self.file.read("bits", 0, 0)
        apart = np.diff(self.rows) > 16
        starts, stops = self.rows[np.append(True, apart)], self.rows[np.append(apart, True)] + 1
        bits = self.file.read_ranges("bits", list(zip(starts.tolist(), stops.tolist(), strict=True)))
        if len(bits) == len(self):
            return bits
        return bits.take(np.cumsum(np.append(0, np.where(apart, 1, np.diff(self.rows)))), axis=0)


def pieces(parts: Iterable[Stored], rows: int) -> Iterator[Stored]:
    """Yield the same fingerprints in order, at most `rows` at a time."""
    for part in parts:
        for start in range(0, len(part), rows):
            yield part[start : start + rows]
