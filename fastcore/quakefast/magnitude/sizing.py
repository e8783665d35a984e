"""The catalogue's tables and the archive in; `origins.csv` with its magnitudes, and `amplitudes.csv`, out."""

import logging
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from quakefast.archive.channels import shown_name, station_of
from quakefast.catalog.columns import stream_rows
from quakefast.catalog.recording import Used
from quakefast.catalog.tables import Amplitude, Arrivals, Event, Size, as_cell, by_family, read_events
from quakefast.compute.processes import in_processes
from quakefast.errors import NOTE, counted
from quakefast.inputs.remarks import some
from quakefast.inputs.velocity import GENERIC_CRUST, read_velocity_model
from quakefast.magnitude.measuring import Block, Heard, Measurer
from quakefast.magnitude.readings import CLIPPED
from quakefast.magnitude.scale import RELATIVE, Scale
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_iso

log = logging.getLogger(__name__)

SIZE = "magnitude", "magnitude_type", "magnitude_stations", "magnitude_spread"
AMPLITUDES = "event_id", "channel", "time", *Amplitude._fields[2:]
# With fewer stations than this, and fewer than its template has, an event is better sized by its template.
_ENOUGH_STATIONS = 3
_BLOCK_EVENTS = 100
# How far apart two events' first arrivals can be, at a scale of 1, for their waves still to overlap at some station.
_OVERLAP_S = 120


def measure_magnitudes(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    origins_csv: Path,
    output: Path,
    amplitudes_csv: Path,
    archive: Path,
    used: Used,
    scale: float,
    magnitude: Scale,
    threads: int,
    stations: Path | None = None,
    velocity_model: Path | None = None,
) -> dict[str, int]:
    model = read_velocity_model(velocity_model) if velocity_model else GENERIC_CRUST
    build = partial(Measurer, archive, used, stations, model, _by_station(magnitude, used.channels), scale)
    measurer, events = build(), read_events(events_csv, origins_csv=origins_csv)
    sizes, clipped, faults = dict[int, Size](), set[int](), dict[str, str]()
    ceilings = dict[int, float]()

    def rows() -> Iterator[Sequence[object]]:
        count, numbers = min(threads, len(events) // _BLOCK_EVENTS), (event.number for event in events)
        blocks = _blocks(events, Arrivals(arrivals_csv), round(_OVERLAP_S * scale * SECOND_NS))
        for measured, found in in_processes(build if count > 1 else lambda: measurer, blocks, count):
            faults.update(found)
            for (size, amplitudes, ceiling), number in zip(measured, numbers, strict=False):
                ceilings[number] = ceiling
                if size:
                    sizes[number] = size
                if any(each.left_out == CLIPPED for each in amplitudes):
                    clipped.add(number)
                yield from ((number, *_amplitude_cells(each)) for each in sorted(amplitudes))

    write_rows(amplitudes_csv, AMPLITUDES, rows() if measurer.channels else ())
    measured = dict(sizes)
    for members in by_family(events).values():
        unclipped = [each for each in members if each.number not in clipped or each.number in sizes]
        for number, size in relative_sizes(unclipped, measured).items():
            # The ratio to a template can have been measured on another event's waves too.
            if size.magnitude <= ceilings[number]:
                sizes[number] = size
    _write_origins(origins_csv, output, sizes)

    kinds = Counter(size.type for size in sizes.values())
    if measurer.channels:
        _warn(measurer.channels, used.channels, faults, len(clipped - sizes.keys()), stations)
        parts = ", ".join(f"{count:,} {kind}" for kind, count in sorted(kinds.items()))
        sized = f"{len(sizes):,} of {counted(len(events), 'event')} {'has' if len(sizes) == 1 else 'have'} a magnitude"
        log.log(NOTE, f"{sized}{f': {parts}' * bool(parts)}.")
    elif any(event.origin for event in events):
        log.log(NOTE, "There are no magnitudes: the setting stations gives no response for any of the channels.")
    return {"sized": len(sizes), **kinds}


def relative_sizes(members: Sequence[Event], measured: Mapping[int, Size]) -> dict[int, Size]:
    """Size a family's weak members by their amplitude ratio to their template, or else to its measured members."""
    members = [each for each in members if each.relative_magnitude is not None]
    stations = {each.number: measured[each.number].stations or 0 for each in members if each.number in measured}
    enough = min(_ENOUGH_STATIONS, max(stations.values(), default=0))
    offsets = {
        each.number: measured[each.number].magnitude - (each.relative_magnitude or 0)
        for each in members
        if stations.get(each.number, -1) >= enough
    }
    if not offsets:
        return {}
    usual = median(offsets.values())
    return {
        each.number: Size(offsets.get(each.best_match or -1, usual) + (each.relative_magnitude or 0), RELATIVE)
        for each in members
        if each.number not in offsets
    }


def _by_station(formula: Scale, channels: Sequence[str]) -> Scale:
    """Key the corrections by the run's own names for stations, and say which apply to none."""
    given, stations = formula.station_corrections, sorted(set(map(station_of, channels)))
    names = {key: [name for name in stations if key.upper() in (name, shown_name(name))] for key in given}
    if idle := [key for key in given if not names[key]]:
        log.warning(f"magnitude.station_corrections: this run has no station {', '.join(idle)}. Write them as NET.STA.")
    corrections = {name: value for key, value in given.items() for name in names[key]}
    return Scale(formula.spreading, formula.attenuation_per_km, formula.at_100_km, corrections)


def _blocks(events: Sequence[Event], arrivals: Arrivals, overlap_ns: int) -> Iterator[Block]:
    times_ns = [event.time_ns for event in events]
    for start in range(0, len(events), _BLOCK_EVENTS):
        stop = min(start + _BLOCK_EVENTS, len(events))
        first, end = (
            bisect_left(times_ns, at) for at in (times_ns[start] - overlap_ns, times_ns[stop - 1] + overlap_ns)
        )
        heard = [Heard(event.origin, arrivals.of(event)) for event in events[first:end]]
        yield Block(heard, range(start - first, stop - first))


def _amplitude_cells(each: Amplitude) -> tuple[str, ...]:
    numbers = f"{each.amplitude_mm:.4g}", f"{each.snr:.3g}", as_cell(each.distance_km, 3), as_cell(each.magnitude, 2)
    return each.channel, to_iso(each.time_ns), *numbers, each.left_out


def size_cells(size: Size | None) -> tuple[object, ...]:
    return (as_cell(size.magnitude, 2), size.type, size.stations, as_cell(size.spread, 2)) if size else ("",) * 4


def _write_origins(source: Path, output: Path, sizes: Mapping[int, Size]) -> None:
    rows = stream_rows(source)
    header = next(rows)
    kept, event_id = [at for at, name in enumerate(header) if name not in SIZE], header.index("event_id")
    cells = ((*(row[at] for at in kept), *size_cells(sizes.get(int(row[event_id])))) for row in rows)
    write_rows(output, (*(header[at] for at in kept), *SIZE), cells)


def _warn(
    calibrated: Sequence[str], channels: Sequence[str], faults: Mapping[str, str], clipped: int, stations: Path | None
) -> None:
    if lacking := set(map(station_of, channels)) - set(map(station_of, calibrated)):
        log.log(NOTE, f"{stations} has no response for {some(lacking)}, which magnitudes therefore leave out.")
    for why in sorted(set(faults.values())):
        names = some(name for name in faults if faults[name] == why)
        log.warning(f"Magnitudes leave out {names}: {why}. Check the response in {stations}.")
    if clipped:
        log.warning(f"Clipped records leave {counted(clipped, 'event')} with no magnitude, perhaps the largest.")
