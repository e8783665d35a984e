"""When each station recorded in, doubts about their clocks out.

A wrong time zone or a GPS receiver's lost week count moves a station's whole record, which shows in when it starts and
ends. An error that does not show there is found from the earthquakes, by `align/clocks.py`.
"""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from quakefast.archive.channels import shown_name
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS

_HOUR_NS = 3600 * SECOND_NS
# GPS counts weeks in ten bits.
_ROLLOVER_NS = 1024 * 7 * 24 * _HOUR_NS
# Time zones are whole half hours, but for a few, and at most 14 hours.
_ZONE_STEP_NS, _FARTHEST_ZONE_NS = _HOUR_NS // 2, 14 * _HOUR_NS
# Stations that were cut to the same period start within a record's length of each other.
_SLACK_NS = 120 * SECOND_NS


def clock_doubts(recorded: Mapping[str, coverage.Runs], used: Collection[str]) -> Iterator[str]:
    """Yield a warning for each station whose record would fit the others' if it were moved, or that is always alone."""
    if len(recorded) < 2:
        return
    stretches, counts = coverage.depths(list(recorded.values()))
    together, alone = (coverage.union([stretches[which]]) for which in (counts > 1, counts == 1))
    edges = np.array([runs.flat[[0, -1]] for runs in recorded.values()])
    for row, (station, runs) in enumerate(recorded.items()):
        lonely = coverage.shared(runs, alone)
        others = coverage.union([together, coverage.shared(alone, coverage.between(runs))])
        if found := _rolled_over(station, lonely, others) or _in_another_zone(station, edges, row):
            yield found
        elif station in used and len(together) and _length(lonely) == _length(runs):
            yield (
                f"{shown_name(station)} records only when no other station does, so nothing confirms its events. "
                "If its clock is wrong, correct it under clock_corrections."
            )


def doubt(station: str, add_s: float, evidence: str, stamped: str = "") -> str:
    station = shown_name(station)
    return (
        f"The clock of {station} is in doubt: {evidence}. If it is wrong, add "
        f"'clock_corrections: [{{stations: {station}, add_s: {add_s:.12g}{stamped}}}]'."
    )


def _rolled_over(station: str, lonely: coverage.Runs, others: coverage.Runs) -> str:
    """A receiver may roll over within the record, so each era of it is tried on its own."""
    for era in coverage.bridged(lonely, _ROLLOVER_NS // 4):
        part = coverage.shared(lonely, era[None])
        for count in (1, -1, 2, -2):
            moved = part[np.abs(part[:, 0] / _ROLLOVER_NS + count) < 14] + count * _ROLLOVER_NS
            if 2 * _length(coverage.shared(moved, others)) > _length(part) and _is_far(era, others):
                start, end = (
                    str(np.datetime64(int(time_ns), "ns"))[:10] for time_ns in (era[0], era[1] + 24 * _HOUR_NS)
                )
                evidence = (
                    f"its data from {start} meets the other stations' {1024 * abs(count):,} weeks "
                    f"{'later' if count > 0 else 'earlier'}, as when a GPS receiver's count of weeks rolls over"
                )
                return doubt(station, count * _ROLLOVER_NS // SECOND_NS, evidence, f", start: {start}, end: {end}")
    return ""


def _is_far(era: coverage.Runs, others: coverage.Runs) -> bool:
    """Tell data that stands apart from a network that is simply twenty years old."""
    return not len(coverage.shared(era[None] + np.array([-1, 1], np.int64) * 30 * 24 * _HOUR_NS, others))


def _in_another_zone(station: str, edges: coverage.Runs, row: int) -> str:
    """Say whether both ends of the record are the same whole zones away from where most other stations' are."""
    late_ns = edges[row] / 1.0 - np.delete(edges, row, axis=0)
    zones = np.rint(late_ns[:, 0] / _ZONE_STEP_NS)
    fitting = zones[(np.abs(late_ns - zones[:, None] * _ZONE_STEP_NS) <= _SLACK_NS).all(axis=1)]
    values, counts = np.unique(fitting, return_counts=True)
    if not len(counts) or 2 * counts.max() <= len(zones):
        return ""
    add_ns = -int(values[counts.argmax()]) * _ZONE_STEP_NS
    if not 0 < abs(add_ns) <= _FARTHEST_ZONE_NS:
        return ""
    evidence = (
        f"it starts and ends {abs(add_ns) / _HOUR_NS:g} h {'before' if add_ns > 0 else 'after'} the other stations"
    )
    return doubt(station, add_ns // SECOND_NS, f"{evidence}, as local time would")


def _length(runs: coverage.Runs) -> int:
    return int(np.diff(runs).sum())
