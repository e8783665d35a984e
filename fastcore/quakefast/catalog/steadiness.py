"""The tables of events and arrivals in, warnings about stations whose gain or polarity changed out.

Members of a family come from one place by one path. So at a sound station they all have one polarity, and sizes in the
same proportion as at the other stations.
"""

import logging
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakefast.archive.channels import shown_name

log = logging.getLogger(__name__)

# A wave that is less like its family's has the size and the sign of the noise.
_LEAST_CORRELATION = 0.5
# It takes three stations to tell which of them has changed.
_LEAST_STATIONS = 3
# A change needs this many events on each side, of which this share must show at least half of it.
_LEAST_EVENTS, _AGREEING = 5, 0.8
# In log10. Sound stations keep well within it, and a gain is seldom changed by less than a factor of two.
_LEAST_GAIN_STEP = 0.25


class _Change(NamedTuple):
    events: int
    step: float
    when: str


def warn_of_changes(events_csv: Path, arrivals_csv: Path) -> None:
    events = pd.read_csv(events_csv, usecols=["event_id", "time", "family"])
    # NA.0012 is a station, not a missing value or a number.
    kinds: dict[Hashable, Any] = {
        "event_id": int,
        "station": str,
        "phase": str,
        "correlation": float,
        "amplitude": float,
    }
    arrivals = pd.read_csv(arrivals_csv, usecols=list(kinds), dtype=kinds, keep_default_na=False, na_values=[""])
    for text in station_changes(events, arrivals):
        log.warning(text)


def station_changes(events: pd.DataFrame, arrivals: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each station whose waves changed in size or sign, against their families and the network."""
    rows = arrivals[(arrivals["correlation"].abs() >= _LEAST_CORRELATION) & (arrivals["amplitude"] > 0)]
    rows = rows[["event_id", "station", "phase", "correlation", "amplitude"]].fillna({"phase": ""})
    rows = rows.merge(events[["event_id", "time", "family"]], on="event_id").sort_values("event_id", kind="stable")
    rows = rows[rows.groupby(["family", "station", "phase"])["event_id"].transform("size") > 1]
    rows = rows[rows.groupby("event_id")["station"].transform("nunique") >= _LEAST_STATIONS]
    waves = [rows["family"], rows["station"], rows["phase"]]

    sizes = pd.Series(np.log10(rows["amplitude"]))
    # Median polish: events that a station missed would otherwise bias its usual size.
    for _ in range(3):
        sizes = sizes - sizes.groupby(waves).transform("median")
        sizes = sizes - rows["event_id"].map(_by_station(sizes, rows).groupby("event_id").median())
    # An earthquake that slips the other way is reversed at every station.
    signs = pd.Series(np.sign(rows["correlation"]))
    signs = signs * np.where(rows["event_id"].map(_by_station(signs, rows).groupby("event_id").sum()) < 0, -1, 1)
    # A template has the polarity of most of its members, whether they came before a change or after it.
    signs = signs * signs.groupby(waves).transform("first")

    for station, own in rows.assign(size=sizes, sign=signs).groupby("station"):
        name, phases = shown_name(str(station)), [part for _, part in own.groupby("phase")]
        if gain := max(
            filter(None, (_change(part, "size", _LEAST_GAIN_STEP) for part in [own, *phases])), default=None
        ):
            factor = f"{10 ** abs(gain.step):.2g}" if abs(gain.step) < 2 else f"{10 ** abs(gain.step):,.0f}"
            yield (
                f"The gain of {name} seems to change: its waves are {factor} times "
                f"{'larger' if gain.step > 0 else 'smaller'} {gain.when}, against the other stations. Check that its "
                "response has an epoch for the change, and the sizes of events that few other stations show."
            )
        if flip := max(filter(None, (_change(part, "sign", 1) for part in [own, *phases])), default=None):
            yield (
                f"The polarity of {name} seems to change: its waves are reversed {flip.when}, against the other "
                "stations. Weak events may be missed or mistimed for it, and exported waveforms are not corrected."
            )


def _by_station(values: "pd.Series[float]", rows: pd.DataFrame) -> "pd.Series[float]":
    """A station has one voice in an event, however many phases it shows."""
    return values.groupby([rows["event_id"], rows["station"]]).mean()


def _change(rows: pd.DataFrame, column: str, least_step: float) -> _Change | None:
    """Find the span of time in which a station's values differ most from the rest of their families'."""
    waves = [rows["family"], rows["phase"]]
    values = rows[column]
    sums = np.append(0, np.cumsum(values - values.groupby(waves).transform("mean")))
    first, stop = sorted([int(sums.argmin()), int(sums.argmax())])
    # The sums start and end at zero, so one step shows as either the start or the end, with a few strays.
    if first < _LEAST_EVENTS or len(rows) - stop < _LEAST_EVENTS:
        first, stop = stop if first < len(rows) - stop else first, len(rows)
    inside = (first <= np.arange(len(rows))) & (np.arange(len(rows)) < stop)
    rises = (values - values.where(~inside).groupby(waves).transform("median"))[inside].dropna()
    falls = (values.where(inside).groupby(waves).transform("median") - values)[~inside].dropna()
    counts = [rows["event_id"][side.index].nunique() for side in (rises, falls)]
    if min(counts) < _LEAST_EVENTS or abs(step := float(pd.concat([rises, falls]).median())) < least_step:
        return None
    if min((side / step > 1 / 2).mean() for side in (rises, falls)) < _AGREEING:
        return None
    start, end = (str(rows["time"].iloc[row])[:16] for row in (first, stop - 1))
    return _Change(sum(counts), step, f"from {start} " + ("on" if stop == len(rows) else f"to {end}"))
