"""When each channel was live in, what the page says of each station's coverage out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quakefast.archive.channels import station_of
from quakefast.catalog.live import live_by_station
from quakefast.timing.coverage import Runs

COVERAGE_BINS = 1000
# A channel that was live for less than this share of its station's time gets a row of its own.
_LAGGING = 0.9


def coverage_rows(live_ns: Mapping[str, Runs], start_ns: int, end_ns: int) -> list[dict[str, Any]]:
    def row(name: str, runs: Runs, *, is_channel: bool) -> dict[str, Any]:
        share = _total_ns(runs.clip(start_ns, end_ns)) / max(end_ns - start_ns, 1)
        return {"name": name, "channel": is_channel, "share": share, "live": percent_live(runs, start_ns, end_ns)}

    rows = []
    for station, runs in live_by_station(live_ns).items():
        rows.append(row(station, runs, is_channel=False))
        rows += [
            row(channel, own, is_channel=True)
            for channel, own in live_ns.items()
            if station_of(channel) == station and _total_ns(own) < _LAGGING * _total_ns(runs)
        ]
    return rows


def percent_live(runs_ns: Runs, start_ns: int, end_ns: int, bins: int = COVERAGE_BINS) -> list[int]:
    """Only a bin with no gap at all is 100, and only one with no data is 0."""
    edges = np.array([start_ns + (end_ns - start_ns) * step // bins for step in range(bins + 1)])
    runs = np.concatenate([[[start_ns, start_ns]], runs_ns.clip(start_ns, end_ns)])
    last = runs[:, 0].searchsorted(edges, side="right") - 1
    before = np.cumsum(runs[:, 1] - runs[:, 0])[last] - np.maximum(runs[last, 1] - edges, 0)
    live, whole = np.diff(before), np.diff(edges)
    return list(
        np.select([live == 0, live == whole], [0, 100], np.clip(live / whole * 100, 1, 99)).astype(int).tolist()
    )


def _total_ns(runs: Runs) -> int:
    return int(np.diff(runs).sum())
