"""The channels of a run: where they stood, when they were recording, and what they recorded."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakefast.archive.channels import station_of
from quakefast.archive.index import load_sources
from quakefast.archive.reading import ChannelReader
from quakefast.archive.trace import Trace
from quakefast.inputs.network import Network, read_network
from quakefast.timing import coverage


@dataclass(frozen=True)
class Used:
    """The channels of a run, and its settings `start`, `end` and `vertical`."""

    channels: Sequence[str]
    start_ns: int
    end_ns: int
    vertical: Sequence[str] = ()

    def network(self, archive: Path, stations: Path | None) -> Network:
        limits = {"start_ns": self.start_ns, "end_ns": self.end_ns}
        return read_network(stations, archive, self.channels, vertical=self.vertical, **limits)[0]


class Raw:
    """Reads windows of the archive as it was recorded."""

    def __init__(self, archive: Path, used: Used) -> None:
        self._used = used
        self._readers = {name: ChannelReader(name, load_sources(archive, name)) for name in used.channels}

    def read(self, channel: str, start_ns: int, end_ns: int) -> list[Trace]:
        return self._readers[channel].read(max(start_ns, self._used.start_ns), min(end_ns, self._used.end_ns))


def showing(channels: Sequence[str], vertical: frozenset[str], station: str, phase: str) -> list[str]:
    """Return a station's verticals for P and its horizontals for S, or all its channels if it has none of those."""
    own = [name for name in channels if station_of(name) == station]
    return [name for name in own if phase == ("P" if name in vertical else "S")] or own


def recorded_ns(archive: Path, used: Used) -> dict[str, coverage.Runs]:
    found: dict[str, list[coverage.Runs]] = {}
    for channel in used.channels:
        spans = [span[:2] for source in load_sources(archive, channel) for span in source.spans]
        runs = np.clip(np.array(spans, np.int64), used.start_ns, used.end_ns)
        found.setdefault(station_of(channel), []).append(runs[runs[:, 0] < runs[:, 1]])
    return {station: coverage.union(runs) for station, runs in found.items()}


def holds(runs: coverage.Runs, time_ns: int) -> bool:
    return bool(runs.ravel().searchsorted(time_ns, side="right") % 2)
