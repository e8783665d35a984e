"""A run's result tables in, one frame of events and one of arrivals out. The page and the figures read both.

An event is known by its row. A column that the run's tables lack is empty, so a run without coordinates, or one from
an earlier version, is read like any other.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakefast.timing.times import SECOND_NS

Delays = Mapping[tuple[str, str], float]
"""The seconds that locations add to the model's time, by station and phase."""

PLACE = "latitude", "longitude", "depth_km"
ERRORS = "latitude_uncertainty_km", "longitude_uncertainty_km", "depth_uncertainty_km"
_ORIGIN_NUMBERS = *PLACE, *ERRORS, "residual_s", "gap_deg", "n_p", "n_s", "magnitude"
_ORIGIN_WORDS = "located_by", "quality", "magnitude_type"
_KNOWN_WORDS = "status", "location_source", "magnitude_source", "catalog_id"
_ARRIVAL_WORDS = "station", "channel", "phase", "timed_by"
_WORDS = {*_ORIGIN_WORDS, *_KNOWN_WORDS, *_ARRIVAL_WORDS, "time", "public_id", "found_by", "reason", "review"}
_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Catalogue:
    events: pd.DataFrame
    """With `time_ns`, the origin as `origin_s` from it, and the columns `relocated_*` and `known_*` of those tables."""
    arrivals: pd.DataFrame
    """In order of `row`, with `time_ns`, and `picked` where the wave was timed by itself."""

    @cached_property
    def times_ns(self) -> NDArray[np.int64]:
        return self.events["time_ns"].to_numpy(np.int64)

    @cached_property
    def _bounds(self) -> NDArray[np.intp]:
        return self.arrivals["row"].to_numpy().searchsorted(np.arange(len(self.events) + 1))

    @cached_property
    def _columns(self) -> list[Any]:
        names = "row", "station", "channel", "phase", "time_ns", "picked", "residual_s"
        return [self.arrivals[name].to_numpy() for name in names]

    @cached_property
    def longest_ns(self) -> int:
        """The most by which an arrival follows its event's time."""
        after_ns = self.arrivals["time_ns"].to_numpy() - self.times_ns[self.arrivals["row"].to_numpy()]
        return int(after_ns.max(initial=0))

    def arrivals_of(self, first: int, stop: int) -> list["Arrival"]:
        """Return the arrivals of the events in these rows."""
        part = slice(self._bounds[first], self._bounds[stop])
        return [Arrival(*each) for each in zip(*(column[part].tolist() for column in self._columns), strict=True)]


@dataclass(frozen=True, slots=True)
class Arrival:
    row: int
    station: str
    channel: str
    phase: str
    time_ns: int
    picked: bool
    residual_s: float


def read_catalogue(
    events: Path,
    arrivals: Path | None = None,
    origins: Path | None = None,
    relocated: Path | None = None,
    known: Path | None = None,
) -> Catalogue:
    table = read_frame(events, words=("public_id",))
    ids = pd.Index(table["event_id"])

    def beside(path: Path | None, numbers: Sequence[str], words: Sequence[str], prefix: str = "") -> pd.DataFrame:
        other = read_frame(path, ("event_id", *numbers), words)
        # Nanoseconds since 1970 do not fit a float, which a missing row would make of them.
        other = other[other["event_id"].isin(ids)]
        rows = ids.get_indexer(pd.Index(other["event_id"]))
        after_s = (other["time_ns"].to_numpy() - table["time_ns"].to_numpy()[rows]) / SECOND_NS
        other = other.assign(origin_s=np.where(other["time"] == "", np.nan, after_s)).set_axis(rows)
        other = other[[*numbers, *words, "origin_s"]].reindex(table.index).fillna(dict.fromkeys(words, ""))
        return other.add_prefix(prefix)

    parts = (
        beside(origins, _ORIGIN_NUMBERS, _ORIGIN_WORDS),
        beside(relocated, PLACE, (), "relocated_"),
        beside(known, (*PLACE, "magnitude"), _KNOWN_WORDS, "known_"),
    )
    table = pd.concat([table.drop(columns="time"), *parts], axis=1)
    # Magnitudes of two kinds are never mixed.
    if table["magnitude"].isna().all():
        table["magnitude"] = table["known_magnitude"]
        table["magnitude_type"] = np.where(table["magnitude"].isna(), "", "catalogue")
    return Catalogue(table, _read_arrivals(arrivals, ids))


def read_delays(path: Path | None) -> Delays:
    table = read_frame(path, ("delay_s",), ("station", "phase"))
    return dict(zip(zip(table["station"], table["phase"], strict=True), table["delay_s"].tolist(), strict=True))


def read_frame(path: Path | None, numbers: Sequence[str] = (), words: Sequence[str] = ()) -> pd.DataFrame:
    """Read a table, with at least the columns named and `time_ns`. No path gives one with no rows."""
    return _completed(pd.read_csv(path, **_OPTIONS) if path else pd.DataFrame(), numbers, words)


# NA.0012 is a station, not a missing value or a number.
_OPTIONS: dict[str, Any] = {"dtype": dict.fromkeys(_WORDS, str), "keep_default_na": False, "na_values": [""]}


def _completed(table: pd.DataFrame, numbers: Sequence[str], words: Sequence[str]) -> pd.DataFrame:
    for name in numbers:
        table[name] = table[name].astype(float) if name in table else np.nan
    for name in {"time", *words, *_WORDS.intersection(table.columns)}:
        table[name] = table[name].fillna("") if name in table else ""
    times = pd.to_datetime(table["time"], utc=True, format="ISO8601").dt.tz_localize(None)
    table["time_ns"] = times.fillna(pd.Timestamp(0)).to_numpy("datetime64[ns]").view(np.int64)
    return table


def _read_arrivals(path: Path | None, ids: "pd.Index[int]") -> pd.DataFrame:
    """The table can have millions of rows, so its text is held a part at a time."""
    parts = []
    for text in pd.read_csv(path, chunksize=_ROWS_AT_ONCE, **_OPTIONS) if path else [pd.DataFrame()]:
        part = _completed(text, ("event_id", "residual_s"), _ARRIVAL_WORDS)
        part = part.assign(row=ids.get_indexer(pd.Index(part["event_id"])), picked=part["timed_by"] == "phase")
        words = {name: _shared(part[name]) for name in ("station", "channel", "phase")}
        parts.append(part[["row", "time_ns", "picked", "residual_s"]].assign(**words)[part["row"] >= 0])
    return pd.concat(parts).sort_values("row", kind="stable", ignore_index=True)


def _shared(words: "pd.Series[str]") -> "pd.Series[Any]":
    codes, distinct = pd.factorize(words)
    return pd.Series(np.array(distinct.tolist(), object)[codes], words.index, object)
