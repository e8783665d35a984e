"""What each stage set aside, and the candidates, in; the table of detections that are not in the catalogue out."""

from pathlib import Path

import numpy as np

from quakefast.catalog.writing import Tables
from quakefast.onsets.partition import DROPPED, GLITCH, TOO_FEW_PICKS
from quakefast.storage.resultfile import write_rows
from quakefast.waveforms.grid import Floats, Rows

LOCAL_NOISE, TOO_FEW_STATIONS, LISTED = 2, 3, 4
_REASONS = {
    TOO_FEW_PICKS: "its onsets stand out, but too few picks fit one hypocentre",
    GLITCH: "it reaches the stations at one instant, as a glitch does",
    LOCAL_NOISE: "its template mostly matches at one station alone, as a local noise does",
    TOO_FEW_STATIONS: "it has arrivals at fewer stations than network.min_stations",
    LISTED: "an event of your templates that neither its onsets nor any other event bears out",
}
_UNCONFIRMED = "a candidate that reaches the threshold neither by its correlation with other events nor by its onsets"
_WITHIN = "a candidate within the waves of event {}"


def because(reason: int, events: Rows) -> Rows:
    return np.array([(each["time"], each["score"], reason) for each in events], DROPPED)


def write_dropped(
    path: Path, left_out: Rows, candidates_s: Floats, points: Floats, tables: Tables, span_s: float
) -> int:
    """A candidate is timed only to about half the length of a fingerprint, `span_s`. Return the number of rows."""
    times_s = tables.events["time"]
    left_out = left_out[_apart_s(left_out["time"], times_s) > tables.grid.scale]
    rows = [
        (each["time"], "" if np.isnan(each["score"]) else f"{each['score']:.2f}", _REASONS[each["reason"]])
        for each in left_out
    ]
    absent = _apart_s(candidates_s, np.sort(np.concatenate([times_s, left_out["time"]]))) > span_s / 2
    # A candidate can be timed on a later wave. It is that event's if no other candidate is.
    taken = _apart_s(times_s, np.sort(candidates_s)) <= span_s / 2
    for time_s, score in sorted(zip(candidates_s[absent], points[absent], strict=True)):
        before = int(times_s.searchsorted(time_s)) - 1
        within = before >= 0 and time_s <= tables.last_arrival_s[before] + span_s
        if within and not taken[before]:
            taken[before] = True
        else:
            rows.append((time_s, f"{score:g}", _WITHIN.format(before + 1) if within else _UNCONFIRMED))
    write_rows(path, ("time", "score", "reason"), ((tables.iso(time_s), *rest) for time_s, *rest in sorted(rows)))
    return len(rows)


def _apart_s(times_s: Floats, sorted_s: Floats) -> Floats:
    """Return how far each time is from the nearest of some others."""
    padded = np.concatenate([[-np.inf], sorted_s, [np.inf]])
    after = padded.searchsorted(times_s)
    return np.asarray(np.minimum(times_s - padded[after - 1], padded[after] - times_s))
