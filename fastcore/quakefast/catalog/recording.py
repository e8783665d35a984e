"""When each station of a run was recording, by the archive's index."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakefast.archive.channels import station_of
from quakefast.archive.index import load_sources
from quakefast.timing import coverage


@dataclass(frozen=True)
class Used:
    """The channels of a run, and its `start` and `end`."""

    channels: Sequence[str]
    start_ns: int
    end_ns: int


def recorded_ns(archive: Path, used: Used) -> dict[str, coverage.Runs]:
    found: dict[str, list[coverage.Runs]] = {}
    for channel in used.channels:
        spans = [span[:2] for source in load_sources(archive, channel) for span in source.spans]
        runs = np.clip(np.array(spans, np.int64), used.start_ns, used.end_ns)
        found.setdefault(station_of(channel), []).append(runs[runs[:, 0] < runs[:, 1]])
    return {station: coverage.union(runs) for station, runs in found.items()}


def holds(runs: coverage.Runs, time_ns: int) -> bool:
    return bool(runs.ravel().searchsorted(time_ns, side="right") % 2)
