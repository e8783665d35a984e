"""Located events and the archive in, each one's amplitudes and local magnitude out."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from quakefast.archive.channels import station_of
from quakefast.archive.sources import samples_before
from quakefast.archive.trace import Trace
from quakefast.catalog.recording import Raw, Used
from quakefast.catalog.tables import Amplitude, Arrival, Origin, Size
from quakefast.inputs.inventory import read_responses
from quakefast.inputs.orientation import sensor_and_axis
from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.projection import distance_km
from quakefast.locate.traveltimes import first_arrivals
from quakefast.magnitude.instruments import Instruments
from quakefast.magnitude.readings import CLIPPED, NOT_COUNTS, OVERLAPPED, WEAK, Reading, Window, read_amplitude
from quakefast.magnitude.scale import FARTHEST_KM, HORIZONTAL, VERTICAL, Scale, combined, rupture_s
from quakefast.magnitude.wood_anderson import SETTLING_S
from quakefast.timing.times import SECOND_NS

# Going outwards, stations without an arrival are passed over once this many in a row have shown nothing.
_WEAK_IN_A_ROW = 5
_NEAREST_KM = 0.01
# The archive is read in stretches of this length, at a scale of 1.
_STRETCH_S = 240
# A magnitude that is this far above what most stations allow was read on another event's waves.
_CONTRADICTION = 0.5
# A shorter rupture is within the usual window.
_LONG_RUPTURE_S = 1.0


class Heard(NamedTuple):
    origin: Origin | None
    arrivals: Sequence[Arrival]


class Block(NamedTuple):
    """Events that follow each other. Those outside `wanted` are there because their waves may overlap the others'."""

    events: Sequence[Heard]
    wanted: range


class Measured(NamedTuple):
    """An event cannot be larger than `ceiling`, which all that moves in its windows gives, whoever's that is."""

    size: Size | None
    amplitudes: list[Amplitude]
    ceiling: float = math.inf


class _Waves(NamedTuple):
    """An event's P and S at each station, in seconds after a block's first time, and the lengths of their paths."""

    times_s: np.ndarray
    lengths_km: np.ndarray


class Measurer:
    """Called with a block, it returns its events' measurements, and why some channels give none."""

    def __init__(
        self, archive: Path, used: Used, stations: Path | None, model: VelocityModel, formula: Scale, scale: float
    ) -> None:
        self._model, self._formula, self._scale = model, formula, scale
        self._instruments = Instruments(read_responses(stations) or ())
        self.channels = [name for name in used.channels if name in self._instruments]
        if not self.channels:
            return
        self._network, self._raw = used.network(archive, stations), Raw(archive, used)
        self._held: dict[str, tuple[tuple[int, int], list[Trace]]] = {}
        self._by_station: dict[str, list[str]] = defaultdict(list)
        for name in self.channels:
            self._by_station[station_of(name)].append(name)
        self._stations = sorted(self._by_station.keys() & self._network.positions().keys())

    def __call__(self, block: Block) -> tuple[list[Measured], dict[str, str]]:
        zero_ns = min((each.origin.time_ns for each in block.events if each.origin), default=0)
        waves = [self._waves(each, zero_ns) for each in block.events]
        times_s, found = np.stack([each.times_s for each in waves]), []
        for row in block.wanted:
            if block.events[row].origin is None:
                found.append(Measured(None, []))
                continue
            others_s = np.delete(times_s, row, axis=0)
            found.append(self._measure(block.events[row], waves[row], others_s, zero_ns, 0))
            if found[-1].size and (longer_s := rupture_s(found[-1].size.magnitude)) > _LONG_RUPTURE_S:
                found[-1] = self._measure(block.events[row], waves[row], others_s, zero_ns, longer_s)
        return found, self._instruments.faults

    def _waves(self, event: Heard, zero_ns: int) -> _Waves:
        times_s, lengths_km = np.full((len(self._stations), 2), np.nan), np.full(len(self._stations), np.nan)
        if (origin := event.origin) and self._stations:
            sites = [self._network.site_at(name, origin.time_ns) for name in self._stations]
            places = [
                (each.latitude, each.longitude, -each.elevation_m / 1000) if each else (0, 0, 0) for each in sites
            ]
            latitudes, longitudes, depths_km = np.array(places).T
            away_km, depth_km = distance_km(*origin.position, latitudes, longitudes), origin.depth_km or 0
            lengths_km = np.maximum(np.hypot(away_km, depth_km - depths_km), _NEAREST_KM)
            for column, phase in enumerate("PS"):
                travel_s = first_arrivals(self._model, phase, away_km, depth_km, depths_km).time_s
                times_s[:, column] = (origin.time_ns - zero_ns) / SECOND_NS + travel_s
        for each in event.arrivals:
            if each.station in self._stations and (each.phase or not origin):
                times_s[self._stations.index(each.station), int(each.phase == "S")] = (
                    each.time_ns - zero_ns
                ) / SECOND_NS
        return _Waves(times_s, lengths_km)

    def _measure(self, event: Heard, waves: _Waves, others_s: np.ndarray, zero_ns: int, longer_s: float) -> Measured:
        """Use horizontals, on which the scale is defined. If none counts, use verticals at stations that have none."""
        seen, amplitudes, ceilings = {each.station for each in event.arrivals}, list[Amplitude](), list[float]()
        columns = [each for each in np.argsort(waves.lengths_km).tolist() if waves.lengths_km[each] <= FARTHEST_KM]
        for kind in HORIZONTAL, VERTICAL:
            magnitudes, unread, weak = [], [], 0
            for column in columns:
                station, length_km = self._stations[column], float(waves.lengths_km[column])
                if weak >= _WEAK_IN_A_ROW and station not in seen:
                    continue
                p_s, s_s = waves.times_s[column].tolist()
                window = Window(zero_ns, p_s, max(p_s, s_s), (), self._scale, longer_s)
                near_s = others_s[:, column].ravel()
                near_s = near_s[(near_s > window.start_s) & (near_s < window.end_s + SETTLING_S)]
                window = replace(window, others_s=near_s.tolist())
                readings = self._readings(station, kind, window)
                own = [self._amplitude(name, each, length_km) for name, each in readings if each.amplitude_mm]
                if not own:
                    unread.append(column)
                    continue
                amplitudes += [each for each in own if each.left_out != WEAK]
                weak = weak + 1 if all(each.left_out == WEAK for each in own) else 0
                if counted := [each.magnitude for each in own if not each.left_out]:
                    magnitudes.append(median(counted))
                if unclipped := [each.magnitude for each in own if each.left_out != CLIPPED]:
                    ceilings.append(max(unclipped))
            if magnitudes:
                break
            columns = unread
        ceiling = median(ceilings) + _CONTRADICTION if ceilings else math.inf
        if magnitudes and (size := combined(magnitudes, kind)).magnitude <= ceiling:
            return Measured(size, amplitudes, ceiling)
        return Measured(None, [each._replace(left_out=each.left_out or OVERLAPPED) for each in amplitudes], ceiling)

    def _readings(self, station: str, kind: str, window: Window) -> Iterator[tuple[str, Reading]]:
        sensors: dict[str, dict[str, Reading]] = defaultdict(dict)
        for name in self._by_station[station]:
            is_wanted = (name in self._network.vertical) == (kind == VERTICAL)
            if is_wanted and (instrument := self._instruments.at(name, window.span_ns[0])):
                reading = read_amplitude(self._read(name, *window.span_ns), instrument, window)
                sensors[sensor_and_axis(name)[0]][name] = reading
                if reading.left_out == NOT_COUNTS:
                    self._instruments.faults[name] = "its samples are too small to be counts"
        for readings in sensors.values():
            # Where one component clips, the other is the smaller, and would give too small a magnitude alone.
            is_clipped = any(each.left_out == CLIPPED for each in readings.values())
            yield from (
                (name, each._replace(left_out=CLIPPED) if is_clipped else each) for name, each in readings.items()
            )

    def _read(self, channel: str, start_ns: int, end_ns: int) -> list[Trace]:
        """A read costs much the same for minutes as for seconds, and in a swarm the next event is within them."""
        stretch_ns = round(_STRETCH_S * self._scale * SECOND_NS)
        first_ns = start_ns // stretch_ns * stretch_ns
        span_ns = first_ns, max(first_ns + stretch_ns * 5 // 4, end_ns)
        if channel not in self._held or self._held[channel][0] != span_ns:
            self._held[channel] = span_ns, self._raw.read(channel, *span_ns)
        parts = [
            each.part(
                *(samples_before(at, each.start_ns, each.rate_hz, len(each.samples)) for at in (start_ns, end_ns))
            )
            for each in self._held[channel][1]
        ]
        return [each for each in parts if len(each.samples)]

    def _amplitude(self, channel: str, reading: Reading, length_km: float) -> Amplitude:
        left_out, time_ns, amplitude_mm, snr = reading
        magnitude = self._formula.magnitude(amplitude_mm, length_km, station_of(channel))
        return Amplitude(channel, time_ns, amplitude_mm, snr, length_km, magnitude, left_out)
