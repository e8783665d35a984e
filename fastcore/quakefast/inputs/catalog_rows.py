"""The rows of a catalogue, from a table or a layout, in; its events out."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path

from quakefast.errors import UserError
from quakefast.inputs.coordinates import is_placeholder, position_of
from quakefast.inputs.headings import km_per_unit, plain, words_of
from quakefast.inputs.listed import NOT_EVENTS, Listed, checked, listed
from quakefast.inputs.spelling import parse_time, settle_day_first
from quakefast.inputs.tables import Row
from quakefast.timing.times import SECOND_NS, to_ns

# Programs round 59.996 s up to 60.00, and move an origin across the minute without carrying.
_SECONDS = -30, 90
_USUAL_TIME = re.compile(r"(\d{4}[-/]\d\d[-/]\d\d)[T ]([01]\d|2[0-3]):([0-5]\d):([0-6]\d(?:\.\d*)?)(?:Z|\+00:00)?")
_CLOCK = re.compile(r"\d\d?:.*|(\d\d)([-.]?)(\d\d)\2(\d\d(?:\.\d*)?)")
_ODD_SECOND = re.compile(r"(.*\d:\d\d?:)((?:-\d\d?|[6-8]\d)(?:[.,]\d*)?)(.*)")
_HAS_SECONDS = re.compile(r"\d:\d\d?:\d|[T_ ]\d\d([-._]?)\d\d\1\d\d|\d{14}")
_UTC_WORDS = re.compile(r"utc?|gmt|z|iso\d*|8601|[ymdhs]+|[ymd]+t[hms]+|f+|sec|s+z")
_ZONE_WORDS = re.compile(r"local|lt|[a-z]{1,3}[sd]t|[cew]et|wib|\d+")
_JST_NS = 9 * 3600 * SECOND_NS
_NO_MAGNITUDE_TYPES = ("n", "un", "unk")


class Reader:
    """Makes events of the rows under one header. `rows` is gone through again only if a date could be two days."""

    def __init__(self, path: Path, headings: Mapping[str, str], rows: Iterable[Row]) -> None:
        self._path, self._headings, self._rows = path, headings, rows
        self._zone_ns = max(self._offset_ns(headings.get(name, "")) for name in ("time", "date", "hour"))
        try:
            self.km_per_unit = km_per_unit(headings.get("depth", ""))
        except ValueError as error:
            raise UserError(f"{path}: the column {headings['depth']!r} {error}.\nConvert it to km.") from None
        if re.search(r"asl$|abovesea", "".join(map("".join, words_of(headings.get("depth", ""))))):
            raise UserError(
                f"{path}: does the column {headings['depth']!r} count upwards?\nGive km below sea level, as depth_km."
            )
        magnitudes = [name for name in headings if re.fullmatch(r"magnitude( \d+)?", name)]
        # After the seconds, ms is their thousandths, and Ms a magnitude.
        self._thousandths = next((name for name in magnitudes if headings[name] == "ms"), "millisecond")
        is_split = "second" in headings
        self._magnitudes = [name for name in magnitudes or ["magnitude"] if not is_split or name != self._thousandths]
        self._types = [name for name in headings if name.startswith("type")]
        # Under MM and mm, the first is the month.
        is_repeated = "minute 2" in headings and plain(headings["minute"]) == plain(headings["month"])
        self._minute = "minute 2" if is_repeated else "minute"

    def event(self, row: Row) -> Listed | None:
        """Return None for an event that was withdrawn."""
        if any(row.cells[name].casefold() in NOT_EVENTS for name in self._types):
            return None
        time_ns = self._time_ns(row) - self._zone_ns
        return listed(
            time_ns,
            position_of(row),
            self._depth_km(row),
            self._magnitude(row),
            row.cells.get("id", "").removesuffix(".0"),
        )

    def _offset_ns(self, heading: str) -> int:
        outside, inside = words_of(heading)
        if "jst" in outside + inside or "地震の発生" in heading:
            return _JST_NS
        if not all(map(_UTC_WORDS.fullmatch, inside)) or any(
            map(_ZONE_WORDS.fullmatch, outside[plain(heading) == "dt" :])
        ):
            raise UserError(f"{self._path}: the column {heading!r} may not be in UTC.\nGive UTC, headed time.")
        return 0

    @cached_property
    def _day_first(self) -> bool | None:
        return settle_day_first(row.cells.get(name, "") for row in self._rows for name in ("date", "time"))

    def _time_ns(self, row: Row) -> int:
        cells = row.cells
        if "time" not in cells:
            return self._from_parts(row)
        text = row.text("time")
        if (clock := _CLOCK.fullmatch(text)) and (cells.get("date") or cells.keys() >= {"year", "month", "day"}):
            text = f"{self._date(row)} {':'.join(clock.group(1, 3, 4)) if clock[1] else text}"
        if (usual := _USUAL_TIME.fullmatch(text)) and (day_ns := _day_ns(usual[1])) is not None:
            return day_ns + (int(usual[2]) * 60 + int(usual[3])) * 60 * SECOND_NS + _ns(float(usual[4]))
        if re.fullmatch(r"\d{9,10}(\.\d*)?", text) and re.search("stamp|epoch|unix", plain(self._headings["time"])):
            return _ns(float(text))
        seconds = 0.0
        if odd := _ODD_SECOND.fullmatch(text):
            text, seconds = f"{odd[1]}00{odd[3]}", float(odd[2].replace(",", "."))
        time_ns = self._parsed_ns(row, text) + _ns(seconds)
        # A spreadsheet saves the minutes that it shows, and events would then be matched with their neighbours.
        if not _HAS_SECONDS.search(text):
            raise row.fault("time", "has no seconds.\nWrite it like 2019-12-24T19:03:52.1, in UTC.")
        return time_ns

    def _parsed_ns(self, row: Row, text: str) -> int:
        day_first = None if re.match(r"\d{4}", text) else self._day_first
        return to_ns(replace(row, cells={"time": text}).time("time", day_first))

    def _date(self, row: Row) -> str:
        if row.cells.get("date") or "year" not in row.cells:
            return row.text("date")
        return f"{row.number('year'):04g}-{row.text('month').removesuffix('.0'):0>2}-{row.number('day'):02g}"

    def _from_parts(self, row: Row) -> int:
        clock = {"hour": (0, 24), self._minute: (0, 60), "second": _SECONDS}
        hour, minute, second = (row.number(name) for name in clock)
        for (name, (low, high)), value in zip(clock.items(), (hour, minute, second), strict=True):
            if not low <= value <= high:
                raise row.fault(name, f"is outside {max(low, 0)} to {min(high, 60)}.\nCheck the order of the columns.")
        if row.has(self._thousandths):
            second += row.number(self._thousandths) / 1000
        date = self._date(row)
        day_ns = _day_ns(date) if date[4:5] == "-" else None
        return (self._parsed_ns(row, date) if day_ns is None else day_ns) + _ns(3600 * hour + 60 * minute + second)

    def _depth_km(self, row: Row) -> float | None:
        if not row.has("depth"):
            return None
        per_km = self.km_per_unit or 1
        if unit := row.cells["depth"].endswith("m") and re.fullmatch(r"(.*?) *(k?m)", row.cells["depth"]):
            row, per_km = replace(row, cells={"depth": unit[1]}), 1 if unit[2] == "km" else 1e-3
        depth = row.number("depth")
        try:
            # 999 m is a depth like any other.
            return None if depth < 0 and is_placeholder(depth) else checked("depth_km", round(depth * per_km, 9))
        except ValueError as error:
            advice = "Give kilometres below sea level, or head the column depth_m."
            raise row.fault("depth", f"{error}.\n{advice}") from None

    def _magnitude(self, row: Row) -> float | None:
        """Take the first column that has one. In some tables the later ones, such as M, hold its type."""
        for column in self._magnitudes:
            if not row.has(column) or not (text := row.cells[column].strip("*")):
                continue
            if not text[-1].isdigit() or text[0].isalpha():
                if not re.search(r"\d", text) and plain(self._headings.get(column, "")) == "m":
                    continue
                if typed := re.fullmatch(r"[Mm][A-Za-z]* *=? *([-\d.,]+)|([-\d.,]+) *[A-Za-z]+", text):
                    row = replace(row, cells={**row.cells, column: typed[1] or typed[2]})
            try:
                magnitude = checked("magnitude", row.number(column))
            except ValueError as error:
                raise row.fault(column, f"{error}.\nCorrect it, or leave it empty.") from None
            if magnitude == 0 and any(
                cell.casefold() in _NO_MAGNITUDE_TYPES
                for name, cell in row.cells.items()
                if name.startswith("magnitude")
            ):
                return None
            if magnitude is not None:
                return magnitude
        return None


def _ns(seconds: float) -> int:
    return round(seconds * 1e6) * 1000


@lru_cache(4096)
def _day_ns(date: str) -> int | None:
    try:
        return to_ns(parse_time(date.replace("/", "-")))
    except ValueError:
        return None
