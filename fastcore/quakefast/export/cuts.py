"""Each event's raw waveforms on every channel of the run, as miniSEED or SAC."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import obspy
from obspy.io.sac import SACTrace

from quakefast.archive.channels import station_of
from quakefast.archive.trace import Trace
from quakefast.catalog.recording import Raw, Used
from quakefast.catalog.tables import Arrival, Arrivals, Event, read_events
from quakefast.export.codes import MINISEED_LENGTHS, check_codes, header
from quakefast.export.quakeml import KM_A_DEGREE
from quakefast.inputs.network import Network, Site
from quakefast.locate.projection import azimuth_deg, distance_km
from quakefast.storage.atomic import replacing_folder
from quakefast.timing.times import SECOND_NS, to_datetime

# Before the first arrival and after the last, at a scale of 1.
_BEFORE_S, _AFTER_S = 10, 30
_STEIM2_STEP = 2**29
_SAC_PICKS = {"P": "a", "S": "t0", "": "t1"}


def export_cuts(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    output: Path,
    archive: Path,
    used: Used,
    scale: float,
    kind: str,
    known_csv: Path | None = None,
    origins_csv: Path | None = None,
    stations: Path | None = None,
) -> dict[str, int]:
    check_codes(used.channels, MINISEED_LENGTHS if kind == "mseed" else (8, 8, 8, 8), kind)
    events, arrivals, raw = read_events(events_csv, known_csv, origins_csv), Arrivals(arrivals_csv), Raw(archive, used)
    network, count = used.network(archive, stations), 0
    with replacing_folder(output) as folder:
        for event in events:
            picks = arrivals.of(event)
            start_ns = event.time_ns - round(_BEFORE_S * scale * SECOND_NS)
            end_ns = max((each.time_ns for each in picks), default=event.time_ns) + round(_AFTER_S * scale * SECOND_NS)
            traces = {name: raw.read(name, start_ns, end_ns) for name in used.channels}
            # A folder a day keeps a large catalogue from filling one folder.
            path = folder / f"{to_datetime(event.time_ns):%Y-%m-%d}" / f"{event.number:06d}"
            path.parent.mkdir(exist_ok=True)
            if kind == "mseed":
                write_miniseed(path.with_suffix(".mseed"), traces)
            else:
                _write_sac(path, traces, event, picks, network)
            count += sum(map(len, traces.values()))
    return {"events": len(events), "traces": count}


def write_miniseed(path: Path, traces: Mapping[str, Sequence[Trace]]) -> None:
    stream = obspy.Stream()
    for channel, parts in traces.items():
        for part in parts:
            encoding = part.samples.dtype.name.upper()
            if encoding == "INT32" and np.ptp(part.samples.astype(np.int64)) < _STEIM2_STEP:
                encoding = "STEIM2"
            stats = {"starttime": obspy.UTCDateTime(ns=part.start_ns), "sampling_rate": part.rate_hz}
            stats |= header(channel) | {"mseed": {"encoding": encoding}}
            stream.append(obspy.Trace(np.ascontiguousarray(part.samples), stats))
    if stream:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "File will be written with more than one different encodings")
            stream.write(str(path), "MSEED", reclen=512)


def _write_sac(
    folder: Path,
    traces: Mapping[str, Sequence[Trace]],
    event: Event,
    picks: Sequence[Arrival],
    network: Network,
) -> None:
    folder.mkdir()
    # SAC's reference time has whole milliseconds.
    zero_ns = event.time_ns // 10**6 * 10**6
    zero = to_datetime(zero_ns)
    shared: dict[str, object] = {"nzyear": zero.year, "nzjday": zero.timetuple().tm_yday, "nzhour": zero.hour}
    shared |= {"nzmin": zero.minute, "nzsec": zero.second, "nzmsec": zero.microsecond // 1000, "iztype": "iunkn"}
    shared |= {"kevnm": str(event.number), "evdp": event.depth_km, "mag": event.magnitude}
    shared |= dict(zip(("evla", "evlo"), event.position or (), strict=False))
    if event.origin_ns is not None:
        shared |= {"o": (event.origin_ns - zero_ns) / SECOND_NS, "ko": event.location_source[:7]}
    for channel, parts in traces.items():
        own = shared | dict(zip(("knetwk", "kstnm", "khole", "kcmpnm"), header(channel).values(), strict=True))
        if site := network.site_at(station_of(channel), event.time_ns):
            own |= _geometry(event, site)
        for pick in picks:
            if pick.station == station_of(channel):
                field = _SAC_PICKS[pick.phase]
                own |= {field: (pick.time_ns - zero_ns) / SECOND_NS, f"k{field}": pick.phase}
        given = {name: value for name, value in own.items() if value not in (None, "")}
        for number, part in enumerate(parts):
            begin_s, samples = (part.start_ns - zero_ns) / SECOND_NS, part.samples.astype(np.float32)
            trace = SACTrace(data=samples, delta=1 / part.rate_hz, b=begin_s, **given)
            trace.write(str(folder / f"{channel}{f'.{number + 1}' if number else ''}.sac"), byteorder="little")


def _geometry(event: Event, site: Site) -> dict[str, float]:
    at = site.latitude, site.longitude
    fields = {"stla": site.latitude, "stlo": site.longitude, "stel": site.elevation_m}
    if event.position:
        away_km = float(distance_km(*event.position, *at))
        fields |= {"dist": away_km, "gcarc": away_km / KM_A_DEGREE, "az": float(azimuth_deg(*event.position, *at))}
        fields["baz"] = float(azimuth_deg(*at, *event.position))
    return fields
