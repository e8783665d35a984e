"""Choose the two times that a picture compares: an event and its match, aligned by their fingerprints."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from quakefast.errors import UserError
from quakefast.explore.excerpts import Excerpt
from quakefast.inputs.tables import read_table
from quakefast.timing.times import to_ns

_EVENTS = Path("results/events.csv")
# Times in a table, or typed, are good to a few lags.
_SLACK_LAGS = 3
_MOST_COMPARED = 200


@dataclass(frozen=True)
class Listed:
    event_id: str
    time_ns: int


def event_and_partners(event_id: str) -> tuple[Listed, list[Listed]]:
    """Return an event and its best match if the table names one, or else its family and neighbours in time."""
    if not _EVENTS.is_file():
        raise UserError(f"{_EVENTS.absolute()} is missing.\nFinish the run first, or give two times.")
    table = read_table(_EVENTS, {"event_id": (), "time": ()}, {"family": (), "best_match": ("best_match_id",)})
    rows = {row.text("event_id"): row for row in table}
    listed = {name: Listed(name, to_ns(row.time("time"))) for name, row in rows.items()}
    if event_id not in rows:
        known = f"Its events are {table[0].text('event_id')} to {table[-1].text('event_id')}." if table else ""
        raise UserError(f"{_EVENTS} has no event_id {event_id}. {known}\nGive one of them, or two times.")
    event, cells = listed.pop(event_id), rows[event_id].cells
    if cells.get("best_match") in listed:
        return event, [listed[cells["best_match"]]]

    def remoteness(other: Listed) -> tuple[bool, int]:
        return rows[other.event_id].cells.get("family") != cells.get("family"), abs(other.time_ns - event.time_ns)

    return event, sorted(listed.values(), key=remoteness)[:_MOST_COMPARED]


def most_similar(excerpt: Excerpt, others: Sequence[Listed]) -> tuple[Listed, int]:
    """Return the one of `others` that is most like the excerpt, and the shift in lags that aligns them."""
    lag_ns = next(iter(excerpt.parts)).geometry.lag_ns
    measured = []
    for other in others:
        nominal = round((other.time_ns - excerpt.time_ns) / lag_ns)
        # The slack must not let two close times slide onto each other.
        slack = min(_SLACK_LAGS, abs(nominal) // 2)
        for shift in range(nominal - slack, nominal + slack + 1):
            if stations := excerpt.station_similarities(shift):
                measured.append((fmean(stations.values()), shift, other))
    if not measured:
        raise UserError("No channel has fingerprints at both times.\nGive two UTC times at which one was recording.")
    _, shift, other = max(measured, key=lambda each: each[:2])
    return other, shift
