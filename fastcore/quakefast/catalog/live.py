"""A run's coverage files in, the times at which each channel recorded ground motion out.

Headers claim more: they count flat stretches, fills and glitches, which have no fingerprints.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from quakefast.archive.channels import station_of
from quakefast.fingerprint.store import COVERAGE
from quakefast.storage import workfile
from quakefast.timing import coverage


def live_by_channel(coverages: Sequence[Path], lag_ns: int, span_ns: int) -> dict[str, coverage.Runs]:
    """Return nanoseconds. A fingerprint starts every `lag_ns`, and lasts `span_ns`."""
    found = defaultdict[str, list[coverage.Runs]](list)
    for path in coverages:
        file = workfile.Reader(path, COVERAGE)
        found[file.meta["channel"]].append(file.read("runs") * lag_ns + np.array([0, span_ns - lag_ns]))
    return {channel: coverage.union(runs) for channel, runs in sorted(found.items())}


def live_by_station(channels: Mapping[str, coverage.Runs]) -> dict[str, coverage.Runs]:
    found = defaultdict[str, list[coverage.Runs]](list)
    for channel, runs in channels.items():
        found[station_of(channel)].append(runs)
    return {station: coverage.union(runs) for station, runs in sorted(found.items())}
