"""The result tables in, events, origins and arrivals out. Whatever comes after the catalogue reads it through this.

Arrivals and amplitudes stay on disk until they are asked for, so memory does not grow with the number of stations.
Tables of earlier versions, which lack some columns, are read too.
"""

import csv
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from quakefast.inputs.catalog import Listed
from quakefast.inputs.coordinates import Position
from quakefast.timing.times import to_ns


class Arrival(NamedTuple):
    """`phase` is P, S, or empty where that is not known."""

    station: str
    phase: str
    time_ns: int
    timed_alone: bool
    channel: str = ""
    uncertainty_s: float | None = None
    residual_s: float | None = None


class Amplitude(NamedTuple):
    """A row of `amplitudes.csv`. It counts in the event's magnitude if `left_out` is empty."""

    channel: str
    time_ns: int
    amplitude_mm: float
    snr: float
    distance_km: float
    magnitude: float
    left_out: str


class Origin(NamedTuple):
    """The location in a row of `origins.csv`."""

    time_ns: int
    position: Position
    depth_km: float | None
    located_by: str = "picks"
    is_poor: bool = False
    time_uncertainty_s: float | None = None
    latitude_uncertainty_km: float | None = None
    longitude_uncertainty_km: float | None = None
    depth_uncertainty_km: float | None = None
    residual_s: float | None = None
    gap_deg: float | None = None


class Size(NamedTuple):
    """The magnitude in a row of `origins.csv`."""

    magnitude: float
    type: str
    stations: int | None = None
    spread: float | None = None


@dataclass(slots=True)
class Event:
    """The fields from `magnitude` to `origin_ns` are the run's own where it has them, or else those of `known.csv`."""

    number: int
    time_ns: int
    score: float
    family: int
    relative_magnitude: float | None
    status: str = ""
    magnitude: float | None = None
    magnitude_source: str = ""
    position: Position | None = None
    depth_km: float | None = None
    location_source: str = ""
    origin_ns: int | None = None
    public_id: str = ""
    best_match: int | None = None
    origin: Origin | None = None
    size: Size | None = None
    listed: Listed | None = None
    """What the user's catalogue says of a known event."""


def read_events(events_csv: Path, known_csv: Path | None = None, origins_csv: Path | None = None) -> list[Event]:
    """Return the events in order of time."""
    events = {
        row["event_id"]: Event(
            *(int(row["event_id"]), _time_ns(row["time"]), float(row["score"]), int(row["family"])),
            _number(row["relative_magnitude"]),
            public_id=row.get("public_id", ""),
            best_match=int(row["best_match"]) if row.get("best_match") else None,
        )
        for row in _rows(events_csv)
    }
    for path, add in (known_csv, _add_known), (origins_csv, _add_origin):
        for row in _rows(path) if path else ():
            if event := events.get(row["event_id"]):
                add(event, row)
    return sorted(events.values(), key=lambda event: (event.time_ns, event.number))


def _add_known(event: Event, row: dict[str, str]) -> None:
    event.status, event.location_source = sys.intern(row["status"]), sys.intern(row["location_source"])
    event.magnitude, event.magnitude_source = _number(row["magnitude"]), sys.intern(row["magnitude_source"])
    event.position, event.depth_km = _position(row), _number(row["depth_km"])
    event.origin_ns = _time_ns(row["origin_time"]) if row["origin_time"] else None
    if event.location_source == "catalog" and event.origin_ns is not None:
        magnitude = event.magnitude if event.magnitude_source == "catalog" else None
        event.listed = Listed(event.origin_ns, event.position, event.depth_km, magnitude, row["catalog_id"])


def _add_origin(event: Event, row: dict[str, str]) -> None:
    if row["time"] and (position := _position(row)):
        event.origin = origin = Origin(
            *(_time_ns(row["time"]), position, _number(row["depth_km"])),
            *(sys.intern(row["located_by"]), row["quality"] == "poor"),
            *(_number(row[name]) for name in Origin._fields[5:]),
        )
        event.origin_ns, event.position, event.depth_km, event.location_source = origin[:4]
    if row["magnitude"]:
        stations = int(row["magnitude_stations"]) if row.get("magnitude_stations") else None
        kind = sys.intern(row["magnitude_type"])
        event.size = Size(float(row["magnitude"]), kind, stations, _number(row.get("magnitude_spread")))
        event.magnitude, event.magnitude_source = event.size[:2]


def read_times_ns(path: Path) -> list[int]:
    return [_time_ns(row["time"]) for row in _rows(path)]


def by_family(events: list[Event]) -> dict[int, list[Event]]:
    families: dict[int, list[Event]] = {}
    for event in events:
        families.setdefault(event.family, []).append(event)
    return dict(sorted(families.items()))


def as_cell(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:z.{decimals}f}"


class _RowsByEvent:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._extents: dict[int, tuple[int, int]] = {}
        with path.open("rb") as file:
            header = file.readline()
            self._names, at = header.decode().strip().split(","), len(header)
            column = self._names.index("event_id")
            for line in file:
                number, stop = int(line.split(b",", column + 1)[column]), at + len(line)
                self._extents[number], at = (self._extents.get(number, (at,))[0], stop), stop

    def _rows(self, event: Event) -> list[dict[str, str]]:
        first, stop = self._extents.get(event.number, (0, 0))
        with self._path.open("rb") as file:
            file.seek(first)
            rows = csv.DictReader(file.read(stop - first).decode().splitlines(), self._names)
        return [row for row in rows if int(row["event_id"]) == event.number]


class Arrivals(_RowsByEvent):
    def of(self, event: Event) -> list[Arrival]:
        return [
            Arrival(
                *(row["station"], row["phase"], _time_ns(row["time"]), row["timed_by"] == "phase"),
                *(row.get("channel", ""), _number(row.get("uncertainty_s")), _number(row.get("residual_s"))),
            )
            for row in self._rows(event)
        ]


class Amplitudes(_RowsByEvent):
    def of(self, event: Event) -> list[Amplitude]:
        return [
            Amplitude(
                *(row["channel"], _time_ns(row["time"]), float(row["amplitude_mm"]), float(row["snr"])),
                *(float(row["distance_km"]), float(row["magnitude"]), row["left_out"]),
            )
            for row in self._rows(event)
        ]


def _rows(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)


def _time_ns(text: str) -> int:
    return to_ns(datetime.fromisoformat(text))


def _number(text: str | None) -> float | None:
    return float(text) if text else None


def _position(row: dict[str, str]) -> Position | None:
    return (float(row["latitude"]), float(row["longitude"])) if row["latitude"] else None
