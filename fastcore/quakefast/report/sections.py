"""An event in, its record section out: the stations and channels to show, the window, and the predicted times."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakefast.archive.channels import station_of
from quakefast.inputs.network import Network
from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.projection import distance_km
from quakefast.locate.traveltimes import first_arrivals
from quakefast.report.tables import PLACE, Arrival, Catalogue, Delays
from quakefast.report.waveforms import Band
from quakefast.timing.coverage import Runs
from quakefast.timing.times import SECOND_NS

# Around the arrivals, in periods of the band's lower corner. Where no S is known, the tail has to hold that too.
_LEAD, _TAIL, _TAIL_WITHOUT_S = 6, 12, 28
_MOST_CYCLES = 2400
# This many of the nearest stations are shown whether or not they have a pick: a silent one speaks against an event.
_NEAREST = 5
# For an event of the user's catalogue that has an epicentre alone.
_USUAL_DEPTH_KM = 5.0


class Source(NamedTuple):
    origin_ns: int
    latitude: float
    longitude: float
    depth_km: float


@dataclass(frozen=True)
class Line:
    """A station of a section. Its channels are the vertical and then a horizontal, or whichever of them it has."""

    station: str
    channels: list[str]
    distance_km: float | None = None
    predicted_ns: tuple[int, int] | None = None
    """P and S."""


@dataclass(frozen=True)
class Section:
    """`time_ns` is the first arrival, as the catalogue has it or as it is expected."""

    time_ns: int
    start_ns: int
    end_ns: int
    lines: list[Line]


def source_of(origin_ns: int, latitude: float, longitude: float, depth_km: float) -> Source | None:
    if math.isnan(latitude + longitude):
        return None
    return Source(origin_ns, latitude, longitude, _USUAL_DEPTH_KM if math.isnan(depth_km) else depth_km)


class Sections:
    def __init__(
        self,
        catalogue: Catalogue,
        live_ns: Mapping[str, Runs],
        network: Network,
        model: VelocityModel,
        delays_s: Delays,
        band_hz: Band,
        most_stations: int,
    ) -> None:
        """`live_ns` has every channel of the run."""
        self._catalogue, self.network, self._model, self._most = catalogue, network, model, most_stations
        self._period_ns, self._longest_ns = SECOND_NS / band_hz[0], round(_MOST_CYCLES * SECOND_NS / band_hz[1])
        self._edges_ns = {channel: runs.ravel().tolist() for channel, runs in live_ns.items()}
        self._delays_s = delays_s
        self._places = catalogue.events[["origin_s", *PLACE]].to_numpy(float)
        self._channels: dict[str, list[str]] = {}
        for channel in sorted(live_ns):
            self._channels.setdefault(station_of(channel), []).append(channel)

    def live_stations(self, time_ns: int) -> list[str]:
        return [name for name, own in self._channels.items() if any(self._is_live(each, time_ns) for each in own)]

    def source(self, row: int) -> Source | None:
        origin_s, *place = self._places[row].tolist()
        if math.isnan(origin_s):
            return None
        return source_of(int(self._catalogue.times_ns[row]) + round(origin_s * SECOND_NS), *place)

    def of_event(self, row: int, like: int | None = None) -> Section:
        """With `like`, take the stations and channels that suit that event, so that the two can be compared."""
        time_ns, own = int(self._catalogue.times_ns[row]), self._catalogue.arrivals_of(row, row + 1)
        guide = own if like is None else [*self._catalogue.arrivals_of(like, like + 1), *own]
        stations = sorted({*self.live_stations(time_ns), *(each.station for each in own)} & self._channels.keys())
        lines = self._lines(stations, self.source(row), time_ns, guide)
        chosen = self._chosen(lines, guide)
        arrivals = [each for each in own if each.station in {line.station for line in chosen}]
        has_s = any(line.predicted_ns for line in chosen) or any(each.phase == "S" for each in arrivals)
        return self._section(time_ns, chosen, [each.time_ns for each in arrivals], _TAIL if has_s else _TAIL_WITHOUT_S)

    def of_time(self, time_ns: int, source: Source | None, moveout_s: float) -> Section:
        """For what is not in the catalogue. Stations that were not live come last, to show what they did record."""
        lines = self._lines(list(self._channels), source, time_ns, [])
        expected = {line.station: line.predicted_ns[0] if line.predicted_ns else time_ns for line in lines}
        live = {line.station for line in lines if self._is_live(line.channels[0], expected[line.station])}
        shown = {line.station for line in sorted(lines, key=lambda line: line.station not in live)[: self._most]}
        lines = [line for line in lines if line.station in shown]
        if placed := [line.predicted_ns[0] for line in lines if line.predicted_ns]:
            return self._section(min(placed), lines, [], _TAIL)
        return self._section(time_ns, lines, [time_ns + round(moveout_s * SECOND_NS)], _TAIL_WITHOUT_S)

    def arrivals_in(self, section: Section) -> Iterator[Arrival]:
        """Yield the arrivals of every event that fall within the section."""
        catalogue, stations = self._catalogue, {line.station for line in section.lines}
        first, stop = catalogue.times_ns.searchsorted([section.start_ns - catalogue.longest_ns, section.end_ns])
        for each in catalogue.arrivals_of(first, stop):
            if each.station in stations and section.start_ns <= each.time_ns < section.end_ns:
                yield each

    def _is_live(self, channel: str, time_ns: int) -> bool:
        return bool(bisect_right(self._edges_ns[channel], time_ns) % 2)

    def _lines(self, stations: list[str], source: Source | None, time_ns: int, guide: list[Arrival]) -> list[Line]:
        """Return them in order of distance, or else of arrival."""
        picked: dict[str, list[str]] = {}
        for each in guide:
            picked.setdefault(each.station, []).append(each.channel)
        channels = {name: self._pair(name, time_ns, picked.get(name, [])) for name in stations}
        sites = [site for name in stations if source and (site := self.network.site_at(name, time_ns))]
        lines = []
        if source and sites:
            latitudes, longitudes, heights_m = np.array([(s.latitude, s.longitude, s.elevation_m) for s in sites]).T
            distances_km = distance_km(source.latitude, source.longitude, latitudes, longitudes)
            rays = (
                first_arrivals(self._model, phase, distances_km, source.depth_km, -heights_m / 1e3) for phase in "PS"
            )
            travels_s = np.transpose([each.time_s for each in rays]).tolist()
            for at in np.argsort(distances_km, kind="stable").tolist():
                name = sites[at].station
                p_ns, s_ns = (
                    source.origin_ns + round((travel_s + self._delays_s.get((name, phase), 0)) * SECOND_NS)
                    for phase, travel_s in zip("PS", travels_s[at], strict=True)
                )
                lines.append(Line(name, channels.pop(name), float(distances_km[at]), (p_ns, s_ns)))
        first_ns = {each.station: each.time_ns - int(self._catalogue.times_ns[each.row]) for each in reversed(guide)}
        return lines + [
            Line(name, channels[name]) for name in sorted(channels, key=lambda n: first_ns.get(n, math.inf))
        ]

    def _pair(self, station: str, time_ns: int, picked: Sequence[str]) -> list[str]:
        def rank(channel: str) -> tuple[bool, int]:
            return not self._is_live(channel, time_ns), picked.index(channel) if channel in picked else len(picked)

        ranked = sorted(self._channels[station], key=rank)
        kinds = ([each for each in ranked if (each in self.network.vertical) == vertical] for vertical in (True, False))
        pair = [kind[0] for kind in kinds if kind]
        return [each for each in pair if self._is_live(each, time_ns)] or pair

    def _chosen(self, lines: list[Line], guide: list[Arrival]) -> list[Line]:
        seen = {each.station for each in guide}
        ranked = sorted(range(len(lines)), key=lambda at: at >= _NEAREST and lines[at].station not in seen)
        return [lines[at] for at in sorted(ranked[: self._most])]

    def _section(self, time_ns: int, lines: list[Line], arrivals_ns: list[int], tail: float) -> Section:
        times_ns = [time_ns, *arrivals_ns, *(each for line in lines for each in line.predicted_ns or ())]
        start_ns = max(min(times_ns), time_ns - self._longest_ns // 4) - round(_LEAD * self._period_ns)
        end_ns = min(max(times_ns), start_ns + self._longest_ns) + round(tail * self._period_ns)
        return Section(time_ns, start_ns, end_ns, lines)
