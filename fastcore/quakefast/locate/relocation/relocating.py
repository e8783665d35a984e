"""The located catalogue and its differential times in, `relocated.csv` out."""

import logging
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from quakefast.catalog.recording import Used
from quakefast.catalog.tables import Event, as_cell, read_events
from quakefast.errors import NOTE
from quakefast.inputs.velocity import GENERIC_CRUST, read_velocity_model
from quakefast.locate.relocation.differences import read_differences
from quakefast.locate.relocation.solver import Relocated, relocate
from quakefast.locate.relocation.starts import Starts
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_iso

log = logging.getLogger(__name__)

COLUMNS = (
    *("event_id", "public_id", "time", "latitude", "longitude", "depth_km", "time_uncertainty_s"),
    *("latitude_uncertainty_km", "longitude_uncertainty_km", "depth_uncertainty_km", "residual_s", "gap_deg"),
    *("n_p", "n_s", "magnitude", "magnitude_type", "cluster", "shift_km"),
)
# At a scale of 1. An origin's own errors leave out those of the velocity model, and one from a template has none.
_LEAST_START_ERROR_KM = 1.0


def write_relocated(
    *,
    events_csv: Path,
    origins_csv: Path | None,
    differences: Path,
    output: Path,
    archive: Path,
    used: Used,
    scale: float,
    known_csv: Path | None = None,
    stations: Path | None = None,
    velocity_model: Path | None = None,
) -> dict[str, int]:
    events = read_events(events_csv, known_csv, origins_csv)
    starts = Starts(events, used.network(archive, stations))
    model = read_velocity_model(velocity_model) if velocity_model else GENERIC_CRUST
    errors_km = np.array([math.hypot(_error_km(event), _LEAST_START_ERROR_KM * scale) for event in starts.events])
    read = partial(read_differences, differences)
    result = relocate(starts.places_km, errors_km, starts.sites_km, model, read, differences.parent)
    write_rows(output, COLUMNS, _rows(starts, result))
    count, clusters = int(np.count_nonzero(result.cluster)), int(result.cluster.max(initial=0))
    log.log(
        NOTE if count else logging.WARNING,
        f"{output} has {count:,} of the {len(starts.events):,} located events, in {clusters:,} "
        f"cluster{'s' * (clusters != 1)}."
        + " The others share too few arrivals with any neighbour."
        * (count < len(starts.events)),
    )
    return {"relocated": count, "clusters": clusters}


def _error_km(event: Event) -> float:
    origin = event.origin
    errors_km = (
        (origin.latitude_uncertainty_km, origin.longitude_uncertainty_km, origin.depth_uncertainty_km) if origin else ()
    )
    return max(filter(None, errors_km), default=0)


def _rows(starts: Starts, result: Relocated) -> Iterator[list[object]]:
    latitudes, longitudes = starts.projection.to_degrees(*result.hypocentres[:, :2].T)
    for row in sorted(np.flatnonzero(result.cluster).tolist(), key=lambda row: starts.events[row].number):
        event, place_km, (east, north, down, time_s) = starts.events[row], result.hypocentres[row], result.errors[row]
        azimuths = np.sort(np.arctan2(*(starts.sites_km[result.fitted[row].any(axis=1), :2] - place_km[:2]).T))
        gap_deg = math.degrees(np.diff(azimuths, append=azimuths[0] + 2 * np.pi).max())
        yield [
            *(event.number, event.public_id, to_iso(starts.origins_ns[row] + round(place_km[3] * SECOND_NS))),
            *(as_cell(latitudes[row], 6), as_cell(longitudes[row], 6)),
            *(as_cell(value, 4) for value in (place_km[2], time_s, north, east, down, result.residual_s[row])),
            *(round(gap_deg), *result.fitted[row].sum(axis=0).tolist()),
            *((as_cell(event.size.magnitude, 2), event.size.type) if event.size else ("", "")),
            *(result.cluster[row], as_cell(math.dist(place_km[:3], starts.places_km[row]), 4)),
        ]
