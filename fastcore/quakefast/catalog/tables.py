"""The result tables in, events and arrivals out. The comparison and the exports read the catalogue through this alone.

Arrivals stay on disk until they are asked for, so memory does not grow with the number of stations.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from quakefast.inputs.stations import Position
from quakefast.timing.times import to_ns


class Arrival(NamedTuple):
    station: str
    phase: str
    time_ns: int
    timed_alone: bool


@dataclass(slots=True)
class Event:
    """The fields from `status` on are those of `known.csv`, where there is one."""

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


def read_events(events_csv: Path, known_csv: Path | None = None) -> list[Event]:
    events = {
        row["event_id"]: Event(
            int(row["event_id"]),
            _time_ns(row["time"]),
            float(row["score"]),
            int(row["family"]),
            _number(row["relative_magnitude"]),
        )
        for row in _rows(events_csv)
    }
    for row in _rows(known_csv) if known_csv else ():
        if event := events.get(row["event_id"]):
            event.status, event.location_source = row["status"], row["location_source"]
            event.magnitude, event.magnitude_source = _number(row["magnitude"]), row["magnitude_source"]
            event.position = (float(row["latitude"]), float(row["longitude"])) if row["latitude"] else None
            event.depth_km = _number(row["depth_km"])
            event.origin_ns = _time_ns(row["origin_time"]) if row["origin_time"] else None
    return sorted(events.values(), key=lambda event: (event.time_ns, event.number))


def read_times_ns(path: Path) -> list[int]:
    return [_time_ns(row["time"]) for row in _rows(path)]


def by_family(events: list[Event]) -> dict[int, list[Event]]:
    families: dict[int, list[Event]] = {}
    for event in events:
        families.setdefault(event.family, []).append(event)
    return dict(sorted(families.items()))


class Arrivals:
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

    def of(self, event: Event) -> list[Arrival]:
        first, stop = self._extents.get(event.number, (0, 0))
        with self._path.open("rb") as file:
            file.seek(first)
            rows = csv.DictReader(file.read(stop - first).decode().splitlines(), self._names)
        return [
            Arrival(row["station"], row["phase"], _time_ns(row["time"]), row["timed_by"] == "phase")
            for row in rows
            if int(row["event_id"]) == event.number
        ]


def _rows(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)


def _time_ns(text: str) -> int:
    return to_ns(datetime.fromisoformat(text))


def _number(text: str) -> float | None:
    return float(text) if text else None
