"""The located catalogue and its differential times in; the input of hypoDD and GrowClust out, ready to run.

A differential time is the first event's travel time less the second's, each counted from the origin time as the event
lists give it. So the origin time correction is 0, and GrowClust's `tdif_fmt` is 12.
"""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from quakefast.catalog.recording import Used
from quakefast.catalog.tables import Arrivals, Event, read_events
from quakefast.errors import NOTE, UserError
from quakefast.export.codes import station_labels
from quakefast.export.control import growclust_control, growclust_model, hypodd_control
from quakefast.inputs.velocity import GENERIC_CRUST, read_velocity_model
from quakefast.locate.relocation.differences import PHASES, read_differences
from quakefast.locate.relocation.starts import Starts
from quakefast.storage.resultfile import write_lines, write_rows
from quakefast.timing.times import SECOND_NS, to_datetime

log = logging.getLogger(__name__)

# At a scale of 1, a difference of picks that is this good has a weight of 1.
_GOOD_S = 0.03


def export_relocation(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    differences: Path,
    output: Path,
    dt_ct: Path,
    event_dat: Path,
    evlist_txt: Path,
    station_dat: Path,
    labels_csv: Path,
    hypodd_inp: Path,
    growclust_inp: Path,
    vzmodel_txt: Path,
    archive: Path,
    used: Used,
    scale: float,
    origins_csv: Path | None = None,
    known_csv: Path | None = None,
    stations: Path | None = None,
    velocity_model: Path | None = None,
) -> dict[str, int]:
    events = read_events(events_csv, known_csv, origins_csv)
    starts = Starts(events, used.network(archive, stations))
    if not starts.events:
        raise UserError(
            "relocation: no event has a location and a depth.\n"
            "Check the file under stations, or give the locations of some events under catalog."
        )
    labels, counts = station_labels([site.station for site in starts.sites]), Counter({"P": 0, "S": 0, "picks": 0})
    write_lines(output, _correlation_lines(differences, starts, labels, counts))
    write_lines(dt_ct, _pick_lines(differences, starts, labels, counts, Arrivals(arrivals_csv), scale))
    listed = sorted(
        zip(starts.events, map(to_datetime, starts.origins_ns), strict=True), key=lambda each: each[0].number
    )
    write_lines(event_dat, (f"{f'{at:%Y%m%d  %H%M%S%f}'[:-4]} {_source(event)}" for event, at in listed))
    write_lines(evlist_txt, (f"{f'{at:%Y %m %d %H %M %S.%f}'[:-4]} {_source(event)}" for event, at in listed))
    sites = list(zip(labels, starts.sites, strict=True))
    write_lines(station_dat, (f"{a:<7} {b.latitude:10.6f} {b.longitude:11.6f} {b.elevation_m:z7.1f}" for a, b in sites))
    write_rows(labels_csv, ("station", "label"), ((site.station, label) for label, site in sites))

    model = read_velocity_model(velocity_model) if velocity_model else GENERIC_CRUST
    farthest_km = max(np.linalg.norm(starts.places_km[:, :2] - at[:2], axis=1).max() for at in starts.sites_km)
    deepest_km, datum_km = starts.places_km[:, 2].max(), -starts.sites_km[:, 2].mean()
    kinds = bool(counts["P"] + counts["S"]), bool(counts["picks"])
    write_lines(hypodd_inp, hypodd_control(model, deepest_km, farthest_km, len(sites), scale, *kinds))
    write_lines(growclust_inp, growclust_control(deepest_km + datum_km, farthest_km, scale))
    write_lines(vzmodel_txt, growclust_model(model, deepest_km, datum_km))
    log.log(
        NOTE,
        f"{output} has {counts['P']:,} P and {counts['S']:,} S times, and {dt_ct.name} {counts['picks']:,}. "
        f"{len(listed):,} of {len(events):,} events have a location and a depth.",
    )
    if (high := int((starts.places_km[:, 2] < 0).sum())) or starts.sites_km[:, 2].max() > 0:
        log.warning(
            f"hypoDD puts events above sea level ({high:,} here) and stations below it "
            f"({(starts.sites_km[:, 2] > 0).sum()} here) at sea level. The target relocated does not."
        )
    return dict(counts)


def _rows(differences: Path, correlated: bool) -> Iterator[tuple[int, int, int, int, float, float, float]]:
    for rows in read_differences(differences):
        yield from rows[(rows["coefficient"] > 0) == correlated].tolist()


def _correlation_lines(differences: Path, starts: Starts, labels: Sequence[str], counts: Counter[str]) -> Iterator[str]:
    last = None
    for first, second, site, phase, time_s, _, coefficient in _rows(differences, True):
        if last != (last := (first, second)):
            yield f"# {starts.events[first].number:9d} {starts.events[second].number:9d} 0.0"
        yield f"{labels[site]:<7} {time_s:z10.5f} {coefficient:.4f} {PHASES[phase]}"
        counts[PHASES[phase]] += 1


def _pick_lines(
    differences: Path, starts: Starts, labels: Sequence[str], counts: Counter[str], arrivals: Arrivals, scale: float
) -> Iterator[str]:
    @lru_cache(1024)
    def travel_s(row: int) -> dict[tuple[str, str], float]:
        own = arrivals.of(starts.events[row])
        return {(each.station, each.phase): (each.time_ns - starts.origins_ns[row]) / SECOND_NS for each in own}

    last = None
    for first, second, site, phase, _, sigma_s, _ in _rows(differences, False):
        if last != (last := (first, second)):
            yield f"# {starts.events[first].number:9d} {starts.events[second].number:9d}"
        one, other = (travel_s(row)[starts.sites[site].station, PHASES[phase]] for row in last)
        yield f"{labels[site]:<7} {one:9.4f} {other:9.4f} {min(_GOOD_S * scale / sigma_s, 1):.4f} {PHASES[phase]}"
        counts["picks"] += 1


def _source(event: Event) -> str:
    """Both programs take 0 for an error, a residual or a magnitude that is not known."""
    assert event.position
    errors = [0.0, 0.0, 0.0]
    if own := event.origin:
        across_km = math.hypot(own.latitude_uncertainty_km or 0, own.longitude_uncertainty_km or 0)
        errors = [across_km, own.depth_uncertainty_km or 0, own.residual_s or 0]
    place = f"{event.position[0]:10.6f} {event.position[1]:11.6f} {event.depth_km:8.3f}"
    return f"{place} {event.magnitude or 0:5.2f} {' '.join(f'{each:7.3f}' for each in errors)} {event.number:9d}"
