"""A catalogue in, as a table (CSV, or a USGS or FDSN text export) or as QuakeML; its events out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

from quakefast.errors import UserError
from quakefast.inputs.coordinates import Position, position_of
from quakefast.inputs.headings import qualifiers
from quakefast.inputs.spelling import parse_number, parse_time, read_text
from quakefast.inputs.tables import Row, read_table
from quakefast.timing.times import to_ns

_TIME = {"time": ("origin time", "time utc", "origin time utc", "date time", "date time utc", "event time", "utc")}
_PARTS = {"year": ("yr",), "month": ("mo", "mon"), "day": ("dy",), "hour": ("hr",), "minute": ("min", "mi", "mn")}
_PARTS |= {"second": ("sec", "seconds")}
_OPTIONAL = {
    "date": ("origin date", "date utc"),
    "latitude": ("lat", "latitude deg", "lat deg", "evla"),
    "longitude": ("lon", "long", "lng", "longitude deg", "lon deg", "evlo"),
    "depth_km": ("depth", "dep", "dep km", "evdp"),
    "depth_m": (),
    "magnitude": ("mag", "ml", "mw", "md"),
    "id": ("event id", "evid", "public id"),
}
_ABSENT = {"", "-", "--", "na", "n/a", "#n/a", "nan", "none", "null"}
# What fixed-width catalogues write where they have no magnitude: -9, -9.99, -99, -999.
_NO_MAGNITUDE = -9
_LIMITS = {"latitude": (-90, 90), "longitude": (-180, 180), "depth_km": (-10, 800), "magnitude": (-9, 9.9)}
_XML_AT_ONCE = 2**16


@dataclass(frozen=True, slots=True)
class Listed:
    """An event of the user's catalogue."""

    time_ns: int
    position: Position | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    name: str = ""


def read_catalog(path: Path) -> list[Listed]:
    """Return the events in order of time. One that is listed twice alike, as in overlapping exports, counts once."""
    text = read_text(path).lstrip()
    events = set(_from_quakeml(path, text) if text.startswith("<") else _from_table(path))
    if not events:
        raise UserError(f"{path} lists no event.\nAdd the events, or remove the catalog setting.")
    return sorted(events, key=lambda event: (event.time_ns, repr(event)))


def _from_table(path: Path) -> Iterator[Listed]:
    try:
        rows = read_table(path, _TIME, _OPTIONAL)
    except UserError as error:
        try:
            rows = read_table(path, _PARTS, _OPTIONAL)
        except UserError:
            raise error from None
    if not rows:
        return
    units = {name: _unit(heading) for name, heading in rows[0].headings.items()}
    if (zone := units.get("time", "")) and not re.search(r"utc?$|gmt$|^z$|iso|hh", zone):
        raise UserError(f"{path}: the column {rows[0].headings['time']!r} may not be in UTC.\nGive UTC, headed time.")
    if units.get("depth_km", "") not in ("", "km", "m"):
        raise UserError(f"{path}: the column {rows[0].headings['depth_km']!r} is not in km or m.\nConvert it to km.")
    if ("latitude" in units) != ("longitude" in units):
        raise UserError(f"{path} has a column for only one of latitude and longitude.\nHead both with those names.")
    for row in rows:
        given = {name for name, cell in row.cells.items() if cell.casefold() not in _ABSENT}
        position = depth_km = magnitude = None
        if given & {"latitude", "longitude"}:
            position = position_of(row)
        if column := next((name for name in ("depth_km", "depth_m") if name in given), None):
            depth_km = row.number(column) / (1000 if "m" in qualifiers(row.headings[column]) else 1)
            if why := _outside("depth_km", depth_km):
                raise row.fault(column, f"{why}.\nGive kilometres below sea level, or head the column depth_m.")
        if "magnitude" in given and row.number("magnitude") > _NO_MAGNITUDE:
            magnitude = row.number("magnitude")
            if why := _outside("magnitude", magnitude):
                raise row.fault("magnitude", f"{why}.\nCorrect it, or leave it empty.")
        yield _listed(_time_ns(row), position, depth_km, magnitude, row.cells.get("id", ""))


def _unit(heading: str) -> str:
    match = re.search(r"[(\[](.*)[)\]]", heading)
    return match[1].strip().casefold() if match else ""


def _time_ns(row: Row) -> int:
    if "time" not in row.cells:
        year, month, day, hour, minute = (row.text(name) for name in list(_PARTS)[:-1])
        # Catalogues round 59.996 s up to 60.00.
        if not 0 <= (seconds := row.number("second")) <= 60:
            raise row.fault("second", "is outside 0 to 60.\nCheck the order of the columns.")
        whole = replace(row, cells={"time": f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{minute:0>2}:00"})
        return to_ns(whole.time("time")) + round(seconds * 1e6) * 1000
    text = row.text("time")
    if row.cells.get("date") and re.match(r"\d\d?:", text):
        text = f"{row.cells['date']} {text}"
    time = replace(row, cells={"time": text}).time("time")
    # A spreadsheet saves the minutes that it shows, and events would then be matched with their neighbours.
    if not re.search(r"\d:\d\d?:\d|[T ]\d{6}|\d{14}", text):
        raise row.fault("time", "has no seconds.\nWrite it like 2019-12-24T19:03:52.1, in UTC.")
    return to_ns(time)


def _outside(name: str, value: float) -> str:
    low, high = _LIMITS[name]
    return "" if low <= value <= high else f"is outside {low} to {high}"


def _listed(
    time_ns: int, position: Position | None, depth_km: float | None, magnitude: float | None, name: str
) -> Listed:
    # 0°N 0°E is what catalogues write for an event that was never located.
    if position is None or position == (0, 0):
        return Listed(time_ns, None, None, magnitude, name)
    return Listed(time_ns, position, depth_km, magnitude, name)


def _from_quakeml(path: Path, text: str) -> Iterator[Listed]:
    """Take an event at a time. ObsPy would build every pick, which takes minutes and gigabytes for a large file."""
    # The text is decoded already, and an editor that saves in another encoding leaves the declaration as it was.
    text = re.sub(r"^<\?xml[^>]*\?>", "", text)
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser(["end"])
    last = ""
    try:
        for first in range(0, len(text), _XML_AT_ONCE):
            parser.feed(text[first : first + _XML_AT_ONCE])
            for *_, element in parser.read_events():
                assert isinstance(element, ElementTree.Element)
                last = element.tag.rpartition("}")[2]
                if last == "event":
                    if element.findtext("{*}type", "").strip() != "not existing":
                        yield _from_event(path, element)
                    element.clear()
        parser.close()
    except ElementTree.ParseError as error:
        raise UserError(f"{path} cannot be read as QuakeML ({error}).\nDownload or export it again.") from None
    if last != "quakeml":
        raise UserError(f"{path} is XML, but not QuakeML: its root is <{last}>.\nExport it as QuakeML or CSV.")


def _from_event(path: Path, event: ElementTree.Element) -> Listed:
    name = event.get("publicID", "")

    def preferred(kind: str) -> ElementTree.Element:
        wanted, found = event.findtext(f"{{*}}preferred{kind.title()}ID", "").strip(), event.findall(f"{{*}}{kind}")
        return next(iter([each for each in found if each.get("publicID") == wanted] or found), ElementTree.Element(""))

    def number(parent: ElementTree.Element, tag: str, what: str, per: float = 1) -> float | None:
        if not (text := parent.findtext(f"{{*}}{tag}/{{*}}value", "").strip()) or text.casefold() in _ABSENT:
            return None
        value = parse_number(text) / per
        if what == "magnitude" and value <= _NO_MAGNITUDE:
            return None
        if why := _outside(what, value):
            raise ValueError(f"{why} ({what} {value:g}).\nCorrect it, or remove it.")
        return value

    origin = preferred("origin")
    # An event that was never located has picks and no origin.
    times = origin.findall("{*}time/{*}value") or event.findall("{*}pick/{*}time/{*}value")
    if not times:
        raise UserError(f"{path}, event {name}: it has no origin time and no pick.\nRemove the event.")
    try:
        time_ns = min(to_ns(parse_time(each.text or "")) for each in times)
        latitude, longitude = number(origin, "latitude", "latitude"), number(origin, "longitude", "longitude")
        depth_km = number(origin, "depth", "depth_km", 1000)
        magnitude = number(preferred("magnitude"), "mag", "magnitude")
    except ValueError as error:
        raise UserError(f"{path}, event {name}: a value {error}") from None
    position = None if latitude is None or longitude is None else (latitude, longitude)
    return _listed(time_ns, position, depth_km, magnitude, name)
