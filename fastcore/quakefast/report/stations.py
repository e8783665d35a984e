"""What the page says of each station: its coverage over time, and its part in the events."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from quakefast.report.columns import stream_rows, time_ns
from quakefast.timing.coverage import Runs
from quakefast.timing.times import SECOND_NS

COVERAGE_BINS = 1000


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


def gather_arrivals(path: Path, cuts: Mapping[int, Any], times_ns: Mapping[int, int]) -> Counter[str]:
    """Give each cut its arrivals, and count the events that each station timed by itself. The table can be huge."""
    rows, timed, counted = stream_rows(path), Counter[str](), dict[str, str]()
    columns = map(next(rows).index, ("event_id", "station", "time", "phase", "timed_by"))
    event_id, station, time, phase, timed_by = columns
    shown = {str(number): number for number in cuts}
    for row in rows:
        own = row[timed_by] == "phase"
        if own and counted.get(row[station]) != row[event_id]:
            counted[row[station]] = row[event_id]
            timed[row[station]] += 1
        if number := shown.get(row[event_id]):
            after_s = (time_ns(row[time]) - times_ns[number]) / SECOND_NS
            cuts[number]["arrivals"].append((row[station], row[phase], after_s, int(own)))
    return timed
