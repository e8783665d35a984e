"""A finished run's folder in, what the figures draw out: its catalogue, its stations, and any event's record section.

Only a record section needs the waveforms, and nothing needs `work/`, which may have been deleted.
"""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakefast.archive.channels import is_matched
from quakefast.archive.index import load_index
from quakefast.archive.selection import spans_of
from quakefast.archive.sources import Source as File
from quakefast.archive.sources import Span
from quakefast.catalog.columns import read_records, time_ns
from quakefast.errors import UserError
from quakefast.inputs.network import Network, network_of
from quakefast.inputs.velocity import GENERIC_CRUST, read_velocity_model
from quakefast.planning import paths
from quakefast.planning.startup import scan_archive
from quakefast.report.excerpts import windows_of
from quakefast.report.sections import Section, Sections, Source, source_of
from quakefast.report.tables import PLACE, Arrival, Catalogue, read_catalogue, read_delays, read_frame
from quakefast.report.waveforms import Samples, Waveforms
from quakefast.settings import Settings
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, to_iso

_RESULTS, _UNREVIEWED = Path(paths.RESULTS), Path(paths.WORK, "unreviewed")
_LEGIBLE_STATIONS, _MOST_STATIONS = 12, 32
# A typed time names an event if it is this near to its first arrival or its origin, in periods of the lower corner.
_NAMING_PERIODS = 2
# Enough for straight lines between samples.
_SAMPLES_A_CYCLE = 8


@dataclass(frozen=True)
class Record:
    title: str
    section: Section
    source: Source | None
    row: int
    """The event's row, or -1 if it is not in the catalogue."""
    arrivals: list[Arrival]
    vertical: frozenset[str]
    traces: dict[str, tuple[NDArray[np.int64], Samples]]
    """Each channel's times in nanoseconds, and its samples."""


def open_catalogue(folder: Path = _RESULTS, *, with_arrivals: bool = False) -> Catalogue:
    if not (folder / "events.csv").is_file():
        raise UserError(
            f"{(folder / 'events.csv').absolute()} is missing.\n"
            "Finish the run first, and give this command the same --configfile and --directory."
        )
    arrivals = folder / "arrivals.csv" if with_arrivals else None
    others = map(_if_there, (folder / "origins.csv", _RESULTS / "relocated.csv", _RESULTS / "known.csv"))
    return read_catalogue(folder / "events.csv", arrivals, *others)


def open_network(settings: Settings) -> Network:
    channels = _channels()
    sources = load_index(Path(paths.ARCHIVE)).channels if Path(paths.ARCHIVE).is_dir() else {}
    spans = {row["channel"]: Span(time_ns(row["start"]), time_ns(row["end"]), 0) for row in channels}
    # Where the index is gone, when each channel recorded is enough to choose the epoch of its station.
    used = {name: sources.get(name) or [File("", 0, 0, "", (span,))] for name, span in spans.items()}
    start_ns, end_ns = min(span.start_ns for span in spans.values()), max(span.end_ns for span in spans.values())
    return network_of(settings.stations, used, start_ns=start_ns, end_ns=end_ns, vertical=settings.vertical)[0]


def open_record(settings: Settings, wanted: str | int, patterns: Sequence[str]) -> Record:
    """`wanted` is an `event_id` or a `public_id`, or a time in nanoseconds."""
    catalogue, reach_ns = open_catalogue(with_arrivals=True), _NAMING_PERIODS * SECOND_NS / settings.band_hz[0]
    missed = read_frame(_if_there(_RESULTS / "missed.csv"), (*PLACE, "magnitude"))
    missed = missed[(missed["time_ns"] - wanted).abs() <= SECOND_NS // 1000] if isinstance(wanted, int) else missed[:0]
    rejected = _if_there(_RESULTS / "rejected.csv")
    if rejected and _if_there(_UNREVIEWED / "events.csv") and _row_of(read_catalogue(rejected), wanted, 1e6) >= 0:
        catalogue = open_catalogue(_UNREVIEWED, with_arrivals=True)
    row = -1 if len(missed) else _row_of(catalogue, wanted, reach_ns)
    if row < 0 and isinstance(wanted, str):
        raise UserError(f"{_RESULTS / 'events.csv'} has no event {wanted}.\nGive an event_id, a public_id or a time.")

    with _archive(settings) as archive:
        sources, network = load_index(archive).channels, open_network(settings)
        names = [each["channel"] for each in _channels() if float(each["live_s"]) and each["channel"] in sources]
        chosen = [name for name in names if not patterns or any(is_matched(name, each) for each in patterns)]
        if not chosen:
            raise UserError(
                "--channels: no channel with data matches.\nWrite wildcards for NET.STA or NET.STA.LOC.CHA."
            )
        recorded_ns = {name: coverage.union([spans_of(sources[name])]) for name in chosen}
        model = read_velocity_model(settings.velocity_model) if settings.velocity_model else GENERIC_CRUST
        most = len(chosen) if patterns else _MOST_STATIONS
        delays_s = read_delays(_if_there(_RESULTS / "delays.csv"))
        sections = Sections(catalogue, recorded_ns, network, model, delays_s, settings.band_hz, most)
        if row >= 0:
            event, source = catalogue.events.iloc[row], sections.source(row)
            title, section = _title(f"Event {event['event_id']}", source, event), sections.of_event(row)
        else:
            listed = missed.iloc[0] if len(missed) else None
            source = None if listed is None else source_of(int(listed["time_ns"]), *listed[list(PLACE)])
            title = "No event" if listed is None else _title("Missed", source, listed)
            section = sections.of_time(int(wanted), source, settings.network.moveout_s)
        section = section if patterns else _thinned(section, catalogue.arrivals_of(max(row, 0), row + 1))
        bands = {name: settings.for_channel(name).band_hz for name in chosen}
        waveforms = Waveforms(archive, settings.band_hz, bands, _SAMPLES_A_CYCLE)
        found = waveforms.read(windows_of(section, waveforms))
    if not any(np.isfinite(samples).any() for samples in found.values()):
        raise UserError(f"No channel has data at {to_iso(section.time_ns)}.\nGive a UTC time within the record.")
    traces = {w.channel: ((w.first + np.arange(w.length)) * waveforms.interval_ns, each) for w, each in found.items()}
    return Record(title, section, source, row, list(sections.arrivals_in(section)), network.vertical, traces)


def _thinned(section: Section, arrivals: Sequence[Arrival]) -> Section:
    """Of stations at much the same distance, whose traces would hide each other, keep the one with most picks."""
    placed = {line.station: line.distance_km for line in section.lines if line.distance_km is not None}
    if len(placed) <= _LEGIBLE_STATIONS:
        return section
    picks, kept = Counter(each.station for each in arrivals if each.picked), list[str]()
    least_km = (max(placed.values()) - min(placed.values())) / _MOST_STATIONS
    for name in sorted(placed, key=lambda name: -picks[name]):
        if all(abs(placed[name] - placed[other]) >= least_km for other in kept):
            kept.append(name)
    return replace(section, lines=[line for line in section.lines if line.station in kept])


def _row_of(catalogue: Catalogue, wanted: str | int, reach_ns: float) -> int:
    events = catalogue.events
    if isinstance(wanted, str):
        rows = np.flatnonzero((events["event_id"].astype(str) == wanted.lstrip("0")) | (events["public_id"] == wanted))
        return int(rows[0]) if len(rows) else -1
    after_ns = (catalogue.times_ns - wanted).astype(float)
    apart_ns = np.fmin(np.abs(after_ns), np.abs(after_ns + events["origin_s"].to_numpy(float) * SECOND_NS))
    return int(apart_ns.argmin()) if apart_ns.min(initial=np.inf) <= reach_ns else -1


def _title(name: str, source: Source | None, row: "pd.Series[Any]") -> str:
    parts = [name]
    if not np.isnan(row["magnitude"]):
        parts.append(f"M {row['magnitude']:z.1f}")
    if source:
        parts += [f"{source.latitude:.4f}°, {source.longitude:.4f}°"] + [f"{source.depth_km:.3g} km deep"] * (
            not np.isnan(row["depth_km"])
        )
    return ", ".join(parts)


def _channels() -> list[dict[str, str]]:
    if not (path := _RESULTS / "channels.csv").is_file():
        raise UserError(f"{path.absolute()} is missing.\nFinish the run first.")
    return read_records(path)


def _if_there(path: Path) -> Path | None:
    return path if path.is_file() else None


@contextlib.contextmanager
def _archive(settings: Settings) -> Iterator[Path]:
    """Take the archive as the run found it, or else index it outside the run's folder."""
    if Path(paths.ARCHIVE).is_dir():
        yield Path(paths.ARCHIVE)
        return
    with TemporaryDirectory() as scratch:
        scan_archive(settings, Path(scratch))
        yield Path(scratch, paths.ARCHIVE)
