"""The catalogue's picks in, NonLinLoc's observations and the statements for its stations out."""

from collections.abc import Iterator
from pathlib import Path

from quakefast.archive.channels import codes_of, station_of
from quakefast.catalog.recording import Used
from quakefast.catalog.tables import Arrival, Arrivals, read_events
from quakefast.export.codes import station_labels
from quakefast.export.quakeml import resource_id
from quakefast.storage.resultfile import write_lines, write_rows
from quakefast.timing.times import to_datetime

# At a scale of 1, for a pick that states no error.
_PICK_S = 0.1


def export_nonlinloc(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    output: Path,
    stations_in: Path,
    labels_csv: Path,
    archive: Path,
    used: Used,
    scale: float,
    stations: Path | None = None,
) -> dict[str, int]:
    events, arrivals, network = read_events(events_csv), Arrivals(arrivals_csv), used.network(archive, stations)
    unplaced = sorted(set(map(station_of, used.channels)) - network.positions().keys())
    names = [*(site.station for site in network.sites), *unplaced]
    labels = dict(zip([*network.sites, *unplaced], station_labels(names), strict=True))

    def observations() -> Iterator[str]:
        for event in events:
            if picks := [each for each in arrivals.of(event) if each.timed_alone and each.phase]:
                yield f"PUBLIC_ID {resource_id(event)}"
                for each in picks:
                    yield _line(labels[network.site_at(each.station, each.time_ns) or each.station], each, scale)
                yield ""

    write_lines(output, observations())
    places = (
        f"{labels[s]} LATLON {s.latitude:.6f} {s.longitude:.6f} 0 {s.elevation_m / 1000:z.4f}" for s in network.sites
    )
    write_lines(stations_in, (f"GTSRCE {place}" for place in places))
    write_rows(labels_csv, ("station", "label"), zip(names, labels.values(), strict=True))
    return {"events": len(events)}


def _line(label: str, pick: Arrival, scale: float) -> str:
    time, code = to_datetime(pick.time_ns // 10**5 * 10**5), "".join(codes_of(pick.channel)[3:]).replace(" ", "") or "?"
    when = f"{time:%Y%m%d %H%M} {time.second + time.microsecond / 1e6:7.4f}"
    return (
        f"{label:<6} ?    {code:<4} ? {pick.phase:<6} ? {when} GAU {pick.uncertainty_s or _PICK_S * scale:9.2e}"
        + 3 * " -1.00e+00"
    )
