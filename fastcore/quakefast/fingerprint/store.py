"""Read fingerprint files: `bits` and `energy`, a row for each fingerprint, and `runs`, the indexes of those rows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from quakefast.storage import workfile
from quakefast.timing import coverage

FORMAT = workfile.Format("fingerprints", 1)
# Beside each is a small file that outlasts it: the same `runs`, and what was cut from the data.
COVERAGE = workfile.Format("coverage", 1)


class _Sliced(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, which: slice) -> Self: ...


Part = TypeVar("Part", bound=_Sliced)


@dataclass(frozen=True)
class Stored:
    """Some of a file's fingerprints, in order: their rows in it and their indexes. The bits stay on disk."""

    file: workfile.Reader
    rows: NDArray[np.int64]
    indexes: NDArray[np.int64]

    @classmethod
    def open(cls, path: Path) -> "Stored":
        return cls.of(workfile.Reader(path, FORMAT))

    @classmethod
    def of(cls, file: workfile.Reader) -> "Stored":
        return cls(file, np.arange(file.rows("bits")), coverage.expand(file.read("runs")))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Stored":
        return Stored(self.file, self.rows[which], self.indexes[which])

    def without(self, runs: coverage.Runs) -> "Stored":
        return self[~coverage.holds(runs, self.indexes)] if len(runs) else self

    def energies(self) -> NDArray[np.uint16]:
        if not self.file.has("energy"):
            raise workfile.UnusableFile(self.file.path, "is from an earlier version")
        return self.file.read("energy")[self.rows]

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


def pieces(parts: Iterable[Part], rows: int) -> Iterator[Part]:
    """Yield the same fingerprints in order, at most `rows` at a time."""
    for part in parts:
        for start in range(0, len(part), rows):
            yield part[start : start + rows]
