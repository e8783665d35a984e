"""A list of stations or SAC headers, and a run's channels, in; where each station stood, and its verticals, out."""

import math
import statistics
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from quakefast.archive.channels import codes_of, shown_name, station_of
from quakefast.archive.index import load_sources
from quakefast.archive.selection import END_OF_TIME_NS
from quakefast.archive.sources import Source
from quakefast.inputs.coordinates import Position
from quakefast.inputs.epoch import StationList
from quakefast.inputs.joining import join
from quakefast.inputs.orientation import find_vertical
from quakefast.inputs.placing import Placed, place
from quakefast.inputs.remarks import Remark, note, some, warning
from quakefast.inputs.stations import read_station_list
from quakefast.timing.times import to_iso

# About 100 m. A new survey of the same site differs by less.
_MOVED_DEG = 0.001


@dataclass(frozen=True)
class Site:
    """Where a station's sensor stood, from `start_ns` up to `end_ns`."""

    station: str
    start_ns: int
    end_ns: int
    latitude: float
    longitude: float
    elevation_m: float


@dataclass(frozen=True)
class Network:
    """The sites of the stations that have coordinates, and the ids of the vertical channels of all stations."""

    sites: tuple[Site, ...]
    vertical: frozenset[str]

    def site_at(self, station: str, time_ns: int) -> Site | None:
        sites = self._by_station.get(station, [])
        at = bisect_right(sites, time_ns, key=lambda site: site.start_ns) - 1
        return sites[at] if at >= 0 and time_ns < sites[at].end_ns else None

    def positions(self) -> dict[str, Position]:
        """Return each station's last latitude and longitude within the run, as for a map."""
        return {station: (sites[-1].latitude, sites[-1].longitude) for station, sites in self._by_station.items()}

    @cached_property
    def _by_station(self) -> dict[str, list[Site]]:
        found = defaultdict(list)
        for site in sorted(self.sites, key=lambda site: (site.station, site.start_ns)):
            found[site.station].append(site)
        return dict(found)


def read_network(
    stations: Path | None,
    archive: Path,
    channels: Sequence[str],
    *,
    start_ns: int = -END_OF_TIME_NS,
    end_ns: int = END_OF_TIME_NS,
    vertical: Sequence[str] = (),
) -> tuple[Network, list[Remark]]:
    """`archive` is where the index is kept. The keywords are the run's `start`, `end` and `vertical`."""
    sources = {channel: load_sources(archive, channel) for channel in channels}
    return network_of(stations, sources, start_ns=start_ns, end_ns=end_ns, vertical=vertical)


def network_of(
    stations: Path | None,
    sources: Mapping[str, Sequence[Source]],
    *,
    start_ns: int = -END_OF_TIME_NS,
    end_ns: int = END_OF_TIME_NS,
    vertical: Sequence[str] = (),
) -> tuple[Network, list[Remark]]:
    """A station's sites cover all time between them, so that an origin just before its data still finds one."""
    listed = read_station_list(stations) if stations else StationList([])
    grouped: dict[str, dict[str, Sequence[Source]]] = defaultdict(dict)
    for channel in sorted(sources):
        grouped[station_of(channel)][channel] = sources[channel]
    entries = join(listed.epochs, grouped)
    placed = {name: place(stations, name, entries[name], own, start_ns, end_ns) for name, own in grouped.items()}
    dips_deg = {channel: dip for each in placed.values() for channel, dip in each.dips_deg.items()}
    upright, guesses = find_vertical(sources, dips_deg, vertical)
    remarks = [*listed.remarks, *_on_positions(stations, listed, placed), *_on_elevations(placed), *guesses]
    return Network(tuple(_sites(placed)), upright), remarks


def _usual_elevation_m(placed: Mapping[str, Placed]) -> float | None:
    known_m = [epoch.elevation_m for each in placed.values() for epoch in each.epochs if epoch.elevation_m is not None]
    return statistics.median(known_m) if known_m else None


def _sites(placed: Mapping[str, Placed]) -> Iterator[Site]:
    usual_m = _usual_elevation_m(placed) or 0.0
    for station, each in placed.items():
        edges = [-END_OF_TIME_NS, *(epoch.start_ns for epoch in each.epochs[1:]), END_OF_TIME_NS]
        for epoch, span in zip(each.epochs, pairwise(edges), strict=False):
            assert epoch.position
            yield Site(station, *span, *epoch.position, usual_m if epoch.elevation_m is None else epoch.elevation_m)


def _on_positions(path: Path | None, listed: StationList, placed: Mapping[str, Placed]) -> Iterator[Remark]:
    if faulty := [epoch for epoch in listed.epochs if epoch.fault]:
        names, example = some(epoch.name for epoch in faulty), faulty[0].fault.split("\n")[0]
        yield warning(f"Faulty entries for {names} are passed over, since this run has no data from them. {example}")
    if from_headers := [name for name, each in placed.items() if each.from_headers]:
        yield note(f"The coordinates of {some(from_headers)} come from their SAC headers.")
    if outdated := [name for name, each in placed.items() if each.is_outdated]:
        yield warning(
            f"{path} lists {some(outdated)} only for other times than those of the data. The nearest epoch is used: "
            "check that it is the same site."
        )
    for name, each in placed.items():
        for before, after in pairwise(each.epochs):
            if math.dist(before.position or (), after.position or ()) > _MOVED_DEG:
                when = to_iso(after.start_ns)[:19]
                yield note(f"{shown_name(name)} moves from {before.position} to {after.position} at {when}.")
    lacking = [name for name, each in placed.items() if not each.epochs]
    if lacking and 0 < len(placed) - len(lacking) < 3:
        yield warning("Fewer than three stations have coordinates, so no earthquake can be located.")
    if lacking and (path or from_headers):
        codes = {codes_of(name)[1] for name in lacking}
        alike = {".".join(parts[:2]) for each in listed.epochs if codes & set(parts := each.name.split(".")[:2])}
        yield warning(
            f"{path or 'The SAC headers'} {'has' if path else 'have'} no coordinates for {some(lacking)}. "
            "They are searched all the same, but locate nothing."
            + f" It lists {some(alike)}: check the network codes and positions there."
            * bool(alike)
        )


def _on_elevations(placed: Mapping[str, Placed]) -> Iterator[Remark]:
    if lacking := [name for name, each in placed.items() if any(epoch.elevation_m is None for epoch in each.epochs)]:
        usual_m = _usual_elevation_m(placed)
        yield warning(
            "The stations have no elevations, and are put at sea level. So depths count from the stations' level."
            if usual_m is None
            else f"No elevation is known for {some(lacking)}. They are put at {usual_m:g} m, the median of the others."
        )
    if uneven := [name for name, each in placed.items() if each.has_levels]:
        yield warning(
            f"The sensors of {some(uneven)} are at different depths, and a station has one position: that of its "
            "first channel. Leave out all sensors but one with exclude."
        )
