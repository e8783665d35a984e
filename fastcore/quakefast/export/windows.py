"""Events and the quiet between them in, a SeisBench data set of model-labelled windows out."""

import logging
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from quakefast.archive.channels import station_of
from quakefast.archive.liveness import live_traces
from quakefast.catalog.recording import Raw, Used, recorded_ns
from quakefast.catalog.tables import Arrivals, Event, read_events, read_times_ns
from quakefast.export.codes import header
from quakefast.inputs.network import Network
from quakefast.inputs.orientation import components, sensor_and_axis
from quakefast.storage.atomic import replacing
from quakefast.storage.resultfile import write_rows
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, to_iso

log = logging.getLogger(__name__)

COLUMNS = (
    *("trace_name", "split", "trace_category", "trace_label_source", "trace_start_time", "trace_sampling_rate_hz"),
    *("trace_npts", "trace_channels", "trace_p_arrival_sample", "trace_p_timed_by", "trace_s_arrival_sample"),
    *("trace_s_timed_by", "trace_other_events", "station_network_code", "station_code", "station_location_code"),
    *("station_latitude_deg", "station_longitude_deg", "source_id", "source_family", "source_score"),
    *("source_origin_time", "source_latitude_deg", "source_longitude_deg", "source_depth_km"),
    *("source_location_source", "source_magnitude", "source_magnitude_source", "station_elevation_m"),
)
_FORMAT = {"dimension_order": "CW", "component_order": "ZNE", "unit": "counts", "instrument_response": "not restituted"}
# At a scale of 1: a window, where in it a station's first arrival lies, and how long an event is taken to last.
_LENGTH_S, _LEAD_S, _LASTING_S = 60, (5, 20), 60
# A noise window has no part, of this many, whose level is this many times the usual.
_PARTS, _BURST = 30, 3
_BLOCK_BYTES = 2**24

Row = dict[str, object]
Samples = NDArray[np.float32]


def export_windows(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    signals: Sequence[Path],
    output: Path,
    metadata_csv: Path,
    archive: Path,
    used: Used,
    scale: float,
    known_csv: Path | None = None,
    origins_csv: Path | None = None,
    stations: Path | None = None,
) -> dict[str, int]:
    """`signals` are tables of the times that noise windows keep away from."""
    events, arrivals = read_events(events_csv, known_csv, origins_csv), Arrivals(arrivals_csv)
    cutter = _Cutter(Raw(archive, used), used.channels, used.network(archive, stations), scale)
    busy_ns = sorted(time for path in signals for time in read_times_ns(path))
    recorded = coverage.union(list(recorded_ns(archive, used).values()))
    starts_ns = quiet_starts_ns(recorded, busy_ns, cutter.length_ns, cutter.lasting_ns, len(events))
    counts = {"earthquake": 0, "noise": 0}

    def rows(blocks: _Blocks) -> Iterator[list[object]]:
        for kind, windows in (
            ("earthquake", _of_events(cutter, events, arrivals)),
            ("noise", _of_noise(cutter, starts_ns)),
        ):
            for row, samples in windows:
                counts[kind] += 1
                row |= {"trace_name": blocks.add(samples), "trace_category": kind}
                yield [row.get(name) for name in COLUMNS]
        blocks.flush()

    with replacing(output) as partial, h5py.File(partial, "w") as file:
        for name, value in _FORMAT.items():
            file.create_dataset(f"data_format/{name}", data=value, track_times=False)
        write_rows(metadata_csv, COLUMNS, rows(_Blocks(file.create_group("data"))))
    if not counts["noise"]:
        log.warning(f"{metadata_csv} has no noise windows: the data has no quiet stretch long enough for one.")
    return counts


def quiet_starts_ns(
    recorded: coverage.Runs, busy_ns: Sequence[int], length_ns: int, lasting_ns: int, most: int
) -> list[int]:
    """Return the starts of up to `most` windows that do not overlap, spread evenly over the time with no signal."""
    if not len(recorded):
        return []
    times, ends = np.array(busy_ns, np.int64), recorded.ravel()
    # A signal's time can be late, so a window ends well before it.
    busy = np.stack([times - length_ns // 4, times + lasting_ns], axis=1)
    gaps = np.r_[min(ends[0], busy.min(initial=ends[0])) - 1, ends, max(ends[-1], busy.max(initial=ends[-1])) + 1]
    quiet = coverage.union([busy, gaps.reshape(-1, 2)]).ravel()[1:-1].reshape(-1, 2)
    before = np.r_[0, np.cumsum((quiet[:, 1] - quiet[:, 0]) // length_ns)]
    count = min(most, int(before[-1]))
    slots = np.arange(count) * before[-1] // max(count, 1)
    rows = before.searchsorted(slots, side="right") - 1
    return list((quiet[rows, 0] + (slots - before[rows]) * length_ns).tolist())


class _Cutter:
    def __init__(self, raw: Raw, channels: Sequence[str], network: Network, scale: float) -> None:
        self._raw, self._network, self.scale = raw, network, scale
        self.length_ns, self.lasting_ns = (round(each * scale * SECOND_NS) for each in (_LENGTH_S, _LASTING_S))
        self.sensors: dict[str, dict[str, str]] = {}
        for name, letter in components(channels, network.vertical).items():
            sensor = sensor_and_axis(name)[0]
            self.sensors.setdefault(name if letter in self.sensors.get(sensor, ()) else sensor, {})[letter] = name

    def cut(self, sensor: str, start_ns: int) -> tuple[Row, Samples, int, float] | None:
        """Return a window with its first sample's time and its rate. A component that is not whole is left zero."""
        whole, flat_s = {}, self.length_ns / SECOND_NS / 10
        for letter, name in self.sensors[sensor].items():
            parts = live_traces(self._raw.read(name, start_ns, start_ns + self.length_ns * 21 // 20), flat_s)
            if parts and parts[0].start_ns - start_ns < SECOND_NS / parts[0].rate_hz + 1:
                whole[letter] = parts[0]
        if not whole:
            return None
        first = whole[max(whole)]
        count = round(self.length_ns * first.rate_hz / SECOND_NS)
        samples, codes = np.zeros((3, count), np.float32), []
        for row, letter in enumerate("ZNE"):
            part = whole.get(letter)
            if part and len(part.samples) >= count and abs(part.rate_hz / first.rate_hz - 1) * count < 0.5:
                samples[row] = part.samples[:count]
                codes.append(header(self.sensors[sensor][letter])["channel"])
        if not codes:
            return None
        network, station, location, _ = header(sensor).values()
        facts: Row = {"trace_label_source": "model-labelled", "trace_start_time": to_iso(first.start_ns)}
        facts |= {"trace_sampling_rate_hz": first.rate_hz, "trace_npts": count, "trace_channels": " ".join(codes)}
        facts |= {"station_network_code": network, "station_code": station, "station_location_code": location}
        if site := self._network.site_at(station_of(sensor), start_ns):
            facts |= {"station_latitude_deg": site.latitude, "station_longitude_deg": site.longitude}
            facts |= {"station_elevation_m": site.elevation_m}
        return facts, samples, first.start_ns, first.rate_hz


def _of_events(cutter: _Cutter, events: Sequence[Event], arrivals: Arrivals) -> Iterator[tuple[Row, Samples]]:
    times_ns = [event.time_ns for event in events]
    for event in events:
        picks = arrivals.of(event)
        # Picks at one place in every window would teach a model that place.
        leads_s = np.random.default_rng(abs(event.time_ns)).uniform(*_LEAD_S, len(cutter.sensors)) * cutter.scale
        for sensor, lead_s in zip(cutter.sensors, leads_s.tolist(), strict=True):
            own = [each for each in picks if each.station == station_of(sensor) and each.phase]
            # With no phase timed by itself, the event may not show at this station at all.
            if not any(each.timed_alone for each in own):
                continue
            if found := cutter.cut(sensor, min(each.time_ns for each in own) - round(lead_s * SECOND_NS)):
                row, samples, start_ns, rate_hz = found
                for each in own:
                    if (sample := (each.time_ns - start_ns) * rate_hz / SECOND_NS) < samples.shape[1] - 1:
                        row[f"trace_{each.phase.lower()}_arrival_sample"] = round(sample, 2)
                        row[f"trace_{each.phase.lower()}_timed_by"] = "phase" if each.timed_alone else "network"
                # Other events are taken to need as long as this one to reach the station.
                since_ns = event.time_ns - round(lead_s * SECOND_NS)
                within = bisect_left(times_ns, since_ns + cutter.length_ns) - bisect_left(times_ns, since_ns)
                yield row | _source(event) | {"trace_other_events": within - 1}, samples


def _source(event: Event) -> Row:
    latitude, longitude = event.position or (None, None)
    return {
        # A family's members are near copies, so a test set must not share a family with the training set.
        "split": _split(event.family),
        "source_id": event.number,
        "source_family": event.family,
        "source_score": event.score,
        "source_origin_time": None if event.origin_ns is None else to_iso(event.origin_ns),
        "source_latitude_deg": latitude,
        "source_longitude_deg": longitude,
        "source_depth_km": event.depth_km,
        "source_location_source": event.location_source,
        "source_magnitude": event.magnitude,
        "source_magnitude_source": event.magnitude_source,
    }


def _of_noise(cutter: _Cutter, starts_ns: Sequence[int]) -> Iterator[tuple[Row, Samples]]:
    for number, start_ns in enumerate(starts_ns, 1):
        for sensor in cutter.sensors:
            if (found := cutter.cut(sensor, start_ns)) and not has_burst(found[1]):
                yield found[0] | {"split": _split(number), "trace_other_events": 0}, found[1]


def has_burst(samples: Samples) -> bool:
    """An earthquake that resembles no other is in no table. Differences keep the microseism from hiding it."""
    power = np.square(np.diff(samples.astype(np.float64))).sum(axis=0)
    levels = [part.mean() for part in np.array_split(power, min(_PARTS, len(power)))]
    return bool(max(levels) > _BURST**2 * np.median(levels))


def _split(number: int) -> str:
    return {5: "dev", 0: "test"}.get(number % 10, "train")


class _Blocks:
    """Windows of one length are stored together, which SeisBench reads far faster than a data set for each."""

    def __init__(self, group: Any) -> None:
        self._group, self._started, self._bytes = group, 0, 0
        self._open: dict[int, tuple[str, list[Samples]]] = {}

    def add(self, samples: Samples) -> str:
        if self._bytes > _BLOCK_BYTES:
            self.flush()
        length = samples.shape[1]
        if length not in self._open:
            self._open[length], self._started = (f"bucket{self._started}", []), self._started + 1
        name, windows = self._open[length]
        windows.append(samples)
        self._bytes += samples.nbytes
        return f"{name}${len(windows) - 1},:3,:{length}"

    def flush(self) -> None:
        for name, windows in self._open.values():
            self._group.create_dataset(name, data=np.stack(windows), track_times=False)
        self._open, self._bytes = {}, 0
