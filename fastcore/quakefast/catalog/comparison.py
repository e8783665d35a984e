"""The finished catalogue and the user's in; `known.csv` and `missed.csv` out."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from statistics import median

from quakefast.catalog.geography import to_point_km
from quakefast.catalog.live import live_by_channel, live_by_station
from quakefast.catalog.matching import FARTHEST_KM, Detections, match, nearest_km
from quakefast.catalog.recording import Used, holds, recorded_ns
from quakefast.catalog.tables import Arrivals, Event, as_cell, by_family, read_events
from quakefast.errors import NOTE, counted
from quakefast.inputs.catalog import Listed, read_catalog
from quakefast.locate.projection import Projection
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_iso

log = logging.getLogger(__name__)

_PLACE = "latitude", "longitude", "depth_km"
DIFFERENCES = (
    *("time_difference_s", "north_difference_km", "east_difference_km", "depth_difference_km", "magnitude_difference"),
)
KNOWN = (
    *("event_id", "status", "magnitude", *_PLACE, "location_source", "magnitude_source", "origin_time", "catalog_id"),
    *DIFFERENCES,
)
MISSED = "time", "magnitude", *_PLACE, "catalog_id", "distance_km", "stations_recording"
_EVENTS_AT_HAND = 256

Differences = tuple[float | None, ...]


def compare(
    *,
    all_events: Path,
    all_arrivals: Path,
    all_origins: Path,
    rejected_csv: Path,
    coverages: Sequence[Path],
    catalog: Path,
    all_known: Path,
    known_csv: Path,
    missed_csv: Path,
    archive: Path,
    used: Used,
    slack_s: float,
    lag_ns: int,
    span_ns: int,
    stations: Path | None = None,
) -> dict[str, int]:
    """Events that the review rejects are matched too, so that they do not count as missed. `all_known` has them."""
    events, arrivals = read_events(all_events, origins_csv=all_origins), Arrivals(all_arrivals)
    live, rejected = live_by_station(live_by_channel(coverages, lag_ns, span_ns)), read_events(rejected_csv)
    recorded, positions = recorded_ns(archive, used), used.network(archive, stations).positions()
    origins = {row: event.origin for row, event in enumerate(events) if event.origin and not event.origin.is_poor}
    sites, listed = list(positions.values()), read_catalog(catalog)
    arrivals_of = lru_cache(_EVENTS_AT_HAND)(lambda row: arrivals.of(events[row]))
    detections = Detections([event.time_ns for event in events], arrivals_of, positions, origins)
    pairs, chance = match(listed, detections, slack_s)
    matched = {events[row].number: listed[number] for row, number in pairs.items()}
    gaps = {event.number: differences(event, matched[event.number]) for event in events if event.number in matched}
    for members in by_family(events).values():
        describe_family(members, matched)
    gone = {event.number for event in rejected}
    for path, rows in (all_known, events), (known_csv, (event for event in events if event.number not in gone)):
        write_rows(path, KNOWN, (_known_row(each, matched.get(each.number), gaps.get(each.number)) for each in rows))

    edges_ns, found = [int(edge) for runs in recorded.values() for edge in runs.ravel()], set(pairs.values())
    start_ns, end_ns = min(edges_ns, default=0), max(edges_ns, default=0)
    missed = [each for number, each in enumerate(listed) if number not in found and start_ns <= each.time_ns < end_ns]
    write_rows(
        missed_csv,
        MISSED,
        (
            (
                *(to_iso(each.time_ns), as_cell(each.magnitude, 2), *_place(each), _as_text(each.name)),
                *(as_cell(nearest_km(each, sites), 1), sum(holds(runs, each.time_ns) for runs in live.values())),
            )
            for each in missed
        ),
    )

    new = len(events) - len(gone | matched.keys())
    within = [*matched.values(), *missed]
    log.log(
        NOTE,
        f"{catalog}: the run found {len(pairs):,} of its {counted(len(within), 'event')} in this time (chance alone "
        f"would match {chance:.0f}), and {counted(new, 'event is', 'events are')} new.",
    )
    if summary := ", ".join(_summary(list(gaps.values()))):
        log.log(NOTE, f"Against {catalog}, in medians and median deviations: {summary}.")
    if doubted := len(gone & matched.keys()):
        log.warning(f"{catalog} lists {doubted} of the events that the review marks as noise.")
    if not within:
        log.warning(
            f"{catalog} runs from {to_iso(listed[0].time_ns)} to {to_iso(listed[-1].time_ns)}, and has no event within "
            "the data. Check that it is the right file, and in UTC."
        )
    if far := sum((nearest_km(each, sites) or 0) > FARTHEST_KM for each in missed):
        log.warning(
            f"{catalog}: {counted(far, 'event is', 'events are')} over {FARTHEST_KM:g} km from every station, and so "
            "counted as missed. If that is too far, check the signs and the order of latitude and longitude."
        )
    return {"known": len(pairs), "new": new, "missed": len(missed)}


def describe_family(members: Sequence[Event], matched: Mapping[int, Listed]) -> None:
    """Give known members the catalogue's values, and the others what follows from those."""
    known = [(event, matched[event.number]) for event in members if event.number in matched]
    offsets = [
        listed.magnitude - event.relative_magnitude
        for event, listed in known
        if listed.magnitude is not None and event.relative_magnitude is not None
    ]
    offset, donor = median(offsets) if offsets else None, _most_central(known)
    for event in members:
        own = matched.get(event.number)
        event.status, event.origin_ns = ("known", own.time_ns) if own else ("new", None)
        event.magnitude, event.magnitude_source, event.location_source = None, "", ""
        event.position = event.depth_km = None
        if own and own.magnitude is not None:
            event.magnitude, event.magnitude_source = own.magnitude, "catalog"
        elif offset is not None and event.relative_magnitude is not None:
            event.magnitude, event.magnitude_source = event.relative_magnitude + offset, "family"
        if own and own.position:
            event.position, event.depth_km, event.location_source = own.position, own.depth_km, "catalog"
        elif donor:
            event.position, event.depth_km, event.location_source = donor[1].position, donor[1].depth_km, "inherited"
            event.origin_ns = event.time_ns - (donor[0].time_ns - donor[1].time_ns)


def _most_central(known: Sequence[tuple[Event, Listed]]) -> tuple[Event, Listed] | None:
    """Choose the located member nearest to the median of them all, which one wrong match cannot move far."""
    known = [pair for pair in known if pair[1].depth_km is not None] or known
    located = [(to_point_km(pair[1].position, pair[1].depth_km), pair) for pair in known if pair[1].position]
    if not located:
        return None
    centre = [median(axis) for axis in zip(*(point for point, _ in located), strict=True)]
    return min(located, key=lambda each: (round(math.dist(each[0], centre), 3), -each[1][0].score))[1]


def _known_row(event: Event, own: Listed | None, gaps: Differences | None) -> Iterator[object]:
    yield from (event.number, event.status, as_cell(event.magnitude, 2), *_place(event), event.location_source)
    yield from (event.magnitude_source, "" if event.origin_ns is None else to_iso(event.origin_ns))
    yield _as_text(own.name) if own else ""
    yield from (as_cell(gap, 3) for gap in gaps or [None] * len(DIFFERENCES))


def _place(event: Event | Listed) -> tuple[str, str, str]:
    latitude, longitude = event.position or (None, None)
    return as_cell(latitude, 6), as_cell(longitude, 6), as_cell(event.depth_km, 4)


def differences(event: Event, listed: Listed) -> Differences:
    """Return the run's own origin and magnitude less the catalogue's, in the order of `DIFFERENCES`."""
    time_s = north_km = east_km = depth_km = magnitude = None
    if origin := event.origin:
        time_s = (origin.time_ns - listed.time_ns) / SECOND_NS
        if listed.position:
            east_km, north_km = map(float, Projection(*listed.position).to_km(*origin.position))
        if origin.depth_km is not None and listed.depth_km is not None:
            depth_km = origin.depth_km - listed.depth_km
    if event.size and listed.magnitude is not None:
        magnitude = event.size.magnitude - listed.magnitude
    return time_s, north_km, east_km, depth_km, magnitude


def _summary(gaps: Sequence[Differences]) -> Iterator[str]:
    if epicentres_km := [
        math.hypot(north, east) for _, north, east, *_ in gaps if north is not None and east is not None
    ]:
        yield f"epicentres lie {median(epicentres_km):.2f} km apart"
    for column, name, unit in (0, "origin times", " s"), (3, "depths", " km"), (4, "magnitudes", ""):
        if values := [value for each in gaps if (value := each[column]) is not None]:
            middle = median(values)
            yield f"{name} differ by {middle:+z.2f} ± {median(abs(each - middle) for each in values):.2f}{unit}"


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a catalogue's text as a formula."""
    name = " ".join(name.split())
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
