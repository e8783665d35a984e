"""Write the tables that detection leaves under work/, from the cells that a test cares about."""

import csv
from datetime import timedelta

from quakefast import synthetic

EVENT = {"event_id": 0, "time": 0, "score": 10, "n_stations": 3, "family": 1, "relative_magnitude": ""}
EVENT |= {"best_match": "", "correlation": "", "public_id": ""}
ARRIVAL = {"event_id": 0, "station": "", "time": 0, "phase": "", "timed_by": "phase"}
ARRIVAL |= {"channel": "", "uncertainty_s": "", "residual_s": ""}
ORIGIN = {"event_id": 0, "public_id": "", "time": "", "latitude": "", "longitude": "", "depth_km": ""}
ORIGIN |= {"time_uncertainty_s": 0.1, "latitude_uncertainty_km": 0.3, "longitude_uncertainty_km": 0.4}
ORIGIN |= {"depth_uncertainty_km": 0.6, "residual_s": 0.05, "gap_deg": 70, "n_p": 6, "n_s": 6}
ORIGIN |= {"located_by": "picks", "quality": "good", "magnitude": "", "magnitude_type": ""}


def iso(after_s):
    return f"{synthetic.START + timedelta(seconds=float(after_s)):%Y-%m-%dT%H:%M:%S.%f}Z"


def write_catalogue(folder, events, arrivals, origins=()):
    """Times are seconds after the start of the archive. Events and origins are numbered from 1."""
    family = {"family": 1, "n_events": 0, "first_time": "", "last_time": ""}
    families = [{"family": number} for number in sorted({each.get("family", 1) for each in events})]
    tables = {"events": (EVENT, events), "arrivals": (ARRIVAL, arrivals), "origins": (ORIGIN, origins)}
    (folder / "work/unreviewed").mkdir(parents=True, exist_ok=True)
    for name, (usual, rows) in (tables | {"families": (family, families)}).items():
        with (folder / f"work/unreviewed/{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, usual, extrasaction="ignore", lineterminator="\n")
            writer.writeheader()
            for number, row in enumerate(rows, 1):
                writer.writerow(
                    usual | {"event_id": number} | row | ({"time": iso(row["time"])} if "time" in row else {})
                )
