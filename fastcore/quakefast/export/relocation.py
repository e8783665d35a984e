"""Located families in; `dt.cc` out, with the event and station lists of hypoDD and GrowClust.

A differential time is the first event's travel time less the second's, each counted from the origin time as the event
lists give it. So the origin time correction is 0, and GrowClust's `tdif_fmt` is 12.
"""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from quakefast.archive.channels import codes_of
from quakefast.catalog.geography import VP_OVER_VS, distance_km, p_time_s
from quakefast.catalog.tables import Arrivals, Event, by_family, read_events
from quakefast.errors import UserError
from quakefast.export.correlation import MARGIN, Window, delay, interpolated
from quakefast.export.raw import showing
from quakefast.inputs.stations import Position, read_stations
from quakefast.refine.records import Records
from quakefast.storage.atomic import replacing
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_datetime

log = logging.getLogger(__name__)

MIN_COEFFICIENT = 0.6
_NEIGHBOURS = 5
# Seconds, at a scale of 1: before the pick, the longest after it, the shortest after P, and the largest lag.
_BEFORE_S, _AFTER_S, _SHORTEST_S, _REACH_S = 0.3, {"P": 2.0, "S": 3.0}, 1.0, 0.15
# hypoDD's event list has hundredths of a second.
_ORIGIN_NS = 10**7

Phases = Mapping[tuple[str, str], Window]


def export_relocation(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    known_csv: Path,
    stations: Path,
    waveforms: Sequence[Path],
    output: Path,
    event_dat: Path,
    evlist_txt: Path,
    station_dat: Path,
    labels_csv: Path,
    scale: float,
) -> dict[str, int]:
    records, arrivals = Records(waveforms), Arrivals(arrivals_csv)
    positions = {name: at for name, at in read_stations(stations).items() if name in records.grid.stations}
    if lacking := sorted(set(records.grid.stations) - positions.keys()):
        log.warning(f"{stations} has no coordinates for {', '.join(lacking)}, which dt.cc therefore leaves out.")
    events = read_events(events_csv, known_csv)
    located = [event for event in events if event.position and event.depth_km is not None]
    if not located or not positions:
        raise UserError(
            f"relocation: no {'event has a location and a depth' if positions else 'station has coordinates'}.\n"
            f"Check the files under catalog and stations, and see {known_csv}."
        )
    labels, counts = station_labels(sorted(positions)), Counter({"pairs": 0, "P": 0, "S": 0})
    with replacing(output) as partial, partial.open("w", encoding="ascii", newline="") as file:
        for members in by_family(located).values():
            cutter = _Cutter(records, arrivals, positions, members, scale)
            for one, other, times in _family_times(members, cutter):
                file.write(f"# {one.number:9d} {other.number:9d} 0.0\n")
                for station, phase, time_s, coefficient in times:
                    file.write(f"{labels[station]:<7} {time_s:z10.5f} {coefficient:.4f} {phase}\n")
                counts.update(["pairs", *(phase for _, phase, *_ in times)])
    _write_lines(event_dat, map(_hypodd_line, located))
    _write_lines(evlist_txt, map(_growclust_line, located))
    _write_lines(station_dat, (f"{labels[name]:<7} {at[0]:10.6f} {at[1]:11.6f}" for name, at in positions.items()))
    write_rows(labels_csv, ("station", "label"), labels.items())
    log.warning(
        f"{output} has {counts['P']} P and {counts['S']} S times for {counts['pairs']} pairs. {len(located)} of "
        f"{len(events)} events have a location and a depth."
    )
    return dict(counts)


def partners(rank: int) -> list[int]:
    """Return the better events that one is paired with: those just above it, and those at half its rank.

    The second kind keep any two events a few links apart, where a chain alone would let errors add up along it. No
    event is in more than 25 pairs.
    """
    near = {anchor - step for anchor in (rank - 1, rank // 2) for step in range(_NEIGHBOURS)}
    return sorted(each for each in near if 0 <= each < rank)


def station_labels(stations: Sequence[str]) -> dict[str, str]:
    """Neither program knows networks. GrowClust keeps five characters, and takes a name of two for a network's."""
    codes = {name: codes_of(name)[1] for name in stations}
    uses = Counter(codes.values())
    spare = (label for number in range(1, 10_000) if (label := f"S{number:04d}") not in uses)
    return {
        name: code if uses[code] == 1 and re.fullmatch(r"[A-Z0-9]{3,5}", code) else next(spare)
        for name, code in codes.items()
    }


class _Cutter:
    """Cuts the phases of one family's events from the band-passed waveforms, to one length a station and phase."""

    def __init__(
        self,
        records: Records,
        arrivals: Arrivals,
        positions: Mapping[str, Position],
        members: list[Event],
        scale: float,
    ) -> None:
        self._records, self._arrivals, self.rate_hz = records, arrivals, records.grid.rate_hz
        self._interval_ns, channels = records.grid.interval_ns, [each.name for each in records.grid.components]
        self.reach = max(round(_REACH_S * scale * self.rate_hz), 2)
        self._before = round(_BEFORE_S * scale * self.rate_hz) + self.reach + MARGIN
        best = max(members, key=lambda event: event.score)
        assert best.position
        picks_ns = {(each.station, each.phase): each.time_ns for each in arrivals.of(best)}
        self._layout: dict[tuple[str, str], tuple[list[int], int]] = {}
        for station, at in positions.items():
            # P's window ends where S begins, by its pick or else by the distance.
            gap_s = (VP_OVER_VS - 1) * p_time_s(distance_km(best.position, best.depth_km, at))
            if {(station, "P"), (station, "S")} <= picks_ns.keys():
                gap_s = (picks_ns[station, "S"] - picks_ns[station, "P"]) / SECOND_NS
            after_s = {"P": min(max(gap_s, _SHORTEST_S * scale), _AFTER_S["P"] * scale), "S": _AFTER_S["S"] * scale}
            for phase, seconds in after_s.items():
                rows = [channels.index(name) for name in showing(channels, station, phase)]
                self._layout[station, phase] = rows, self._before + round(seconds * self.rate_hz) + self.reach + MARGIN

    def phases(self, event: Event) -> Phases:
        firsts = {
            (each.station, each.phase): round(each.time_ns / self._interval_ns) - self._before
            for each in self._arrivals.of(event)
            if each.timed_alone and (each.station, each.phase) in self._layout
        }
        if not firsts:
            return {}
        start = min(firsts.values())
        samples = self._records.read(start, max(first + self._layout[key][1] for key, first in firsts.items()) - start)
        return {
            key: interpolated(samples[self._layout[key][0], first - start :][:, : self._layout[key][1]], first)
            for key, first in firsts.items()
        }


def _family_times(
    members: Sequence[Event], cutter: _Cutter
) -> Iterator[tuple[Event, Event, list[tuple[str, str, float, float]]]]:
    ranked = sorted(members, key=lambda event: (-event.score, event.number))
    phases: Callable[[int], Phases] = lru_cache(4 * _NEIGHBOURS)(lambda rank: cutter.phases(ranked[rank]))
    for rank, other in enumerate(ranked):
        for better in partners(rank):
            one, times = ranked[better], []
            origins_s = (_origin_ns(other) - _origin_ns(one)) / SECOND_NS
            for key in sorted(phases(better).keys() & phases(rank).keys()):
                found = delay(phases(better)[key], phases(rank)[key], cutter.reach)
                if found and found[1] >= MIN_COEFFICIENT:
                    times.append((*key, origins_s - found[0] / cutter.rate_hz, found[1]))
            if times:
                yield one, other, times


def _origin_ns(event: Event) -> int:
    assert event.origin_ns is not None
    return (event.origin_ns + _ORIGIN_NS // 2) // _ORIGIN_NS * _ORIGIN_NS


def _hypodd_line(event: Event) -> str:
    time = to_datetime(_origin_ns(event))
    return f"{time:%Y%m%d  %H%M%S}{time.microsecond // 10_000:02d} {_source(event)}"


def _growclust_line(event: Event) -> str:
    time = to_datetime(_origin_ns(event))
    return f"{time:%Y %m %d %H %M %S}.{time.microsecond // 10_000:02d} {_source(event)}"


def _source(event: Event) -> str:
    """The three zeros are the horizontal and vertical errors and the residual, which are not known."""
    assert event.position
    place = f"{event.position[0]:10.6f} {event.position[1]:11.6f} {event.depth_km:8.3f}"
    return f"{place} {event.magnitude or 0:5.2f} 0.0 0.0 0.0 {event.number:9d}"


def _write_lines(path: Path, lines: Iterator[str]) -> None:
    with replacing(path) as partial, partial.open("w", encoding="ascii", newline="") as file:
        file.writelines(f"{line}\n" for line in lines)
