"""Any list of stations in, what it says of each station and channel out."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from quakefast.errors import UserError
from quakefast.inputs.coordinates import POSITION, POSITION_PARTS, is_placeholder, position_of
from quakefast.inputs.epoch import Epoch, StationList, dotted
from quakefast.inputs.headings import km_per_unit, plain
from quakefast.inputs.inventory import inventory_list
from quakefast.inputs.layouts import recognise
from quakefast.inputs.remarks import Remark, columns_used, note, warning
from quakefast.inputs.spelling import read_text, settle_day_first
from quakefast.inputs.station_layouts import LAYOUTS
from quakefast.inputs.tables import NoHeaderError, Row, Table
from quakefast.timing.times import to_ns

_STATION = ("station code", "sta", "stn", "stat", "sta code", "net.sta", "code", "station id", "kstnm", "seed id")
_REQUIRED = {"station": (*_STATION, "station name", "sta name", "name", "id", "label", "site", "stations"), **POSITION}
_OPTIONAL = {
    "network": ("network code", "net", "net code", "network id", "knetwk", "nw"),
    "location": ("location code", "loc", "loc id"),
    "channel": ("channel code", "cha", "chan"),
    "elevation": (
        "elev",
        "ele",
        "elv",
        "stel",
        "altitude",
        "alt",
        "height",
        "~elevation",
        "~elev",
        "~altitude",
        "~height",
    ),
    "depth": ("local depth", "sensor depth", "burial", "burial depth", "edepth", "stdp", "water depth"),
    "dip": (),
    "start": ("start time", "start date", "ondate", "on date", "begin", "from", "opened", "installed"),
    "end": ("end time", "end date", "offdate", "off date", "to", "closed", "removed"),
    **POSITION_PARTS,
}
# GeoNet's list names its own subnetworks, such as WL, where the waveforms have NZ.
_GEONET = ["station", "network", "name", "latitude", "longitude", "elevation", "depth", "datum", "startdate", "enddate"]
_FAR_YEAR = re.compile(r"^(2[2-9]|[3-9]\d)\d\d(?!\d$)|^[^:]*[-/. ](2[2-9]|[3-9]\d)\d\d\b")
# Such a header would pass for the title of a list that has none, and x for the latitude.
_MAP_AXES = re.compile(r"(?i)(?<![a-z])(x|east|easting)(?![a-z]).{1,8}(?<![a-z])(y|north|northing)(?![a-z])")
# No station is higher in km, so a list with nothing above it may be in either unit.
_HIGHEST_KM = 9
_LOWEST_M = -12_000


def read_station_list(path: Path) -> StationList:
    found = inventory_list(path) or _from_text(path)
    if not found.epochs:
        raise UserError(f"{path} lists no station.\nAdd the stations, or remove the stations setting.")
    return found


def _from_text(path: Path) -> StationList:
    text = read_text(path).replace("\xa0", " ")
    if re.match(r'\s*(\{|\[\s*\{)\s*"', text):
        return _from_rows(path, _json_rows(path, text), "read as JSON")
    lines = text.split("\n")
    # A comment above NonLinLoc's lines often names their fields, and would pass for a header without units.
    if (listing := recognise(path, lines, [layout for layout in LAYOUTS if layout.starts or layout.sign])) is None:
        try:
            table = Table(path, lines, _REQUIRED, _OPTIONAL)
            if list(map(plain, table.header)) == _GEONET:
                table = Table(path, lines, _REQUIRED, {k: v for k, v in _OPTIONAL.items() if k != "network"})
            return _from_rows(path, table, columns_used(table.headings))
        except NoHeaderError:
            if any(map(_MAP_AXES.search, lines[:10])) or (listing := recognise(path, lines, LAYOUTS)) is None:
                raise
    return _from_rows(path, listing, f"read as {listing.layout.name}")


def _json_rows(path: Path, text: str) -> Iterator[Row]:
    """Take the objects of PhaseNet, GaMMA and EQTransformer, by station or in a list, as the rows of a table."""
    try:
        document = json.loads(text)
        named = document.items() if isinstance(document, dict) else (("", each) for each in document)
        records: list[dict[str, Any]] = [each | ({"station": name} if name else {}) for name, each in named]
        for each in records:
            each.update(zip(("latitude", "longitude", "elevation_m"), each.pop("coords", ()), strict=False))
    except (ValueError, TypeError, RecursionError):
        raise UserError(
            f"{path} is not JSON with an object for each station.\nGive a table with station, latitude and longitude."
        ) from None
    keys = list(dict.fromkeys(key for each in records for key in each))
    lines = [keys, *([each.get(key, "") for key in keys] for each in records)]
    yield from Table(
        path, ["\t".join(" ".join(str(cell).split()) for cell in line) for line in lines], _REQUIRED, _OPTIONAL
    )


def _from_rows(path: Path, source: Iterable[Row], how: str) -> StationList:
    rows = list(source)
    day_first = settle_day_first(row.cells.get(column, "") for row in rows for column in ("start", "end"))
    units = {column: _metres_per_unit(path, rows, column) for column in ("elevation", "depth")}
    epochs = []
    for row in rows:
        try:
            epochs.append(_epoch(row.check(), units, day_first))
        except UserError as error:
            epochs.append(Epoch(_name(row), line=row.line, fault=str(error)))
    remarks: list[Remark] = [note(f"{path}: {how}.")]
    highest = max((abs(epoch.elevation_m or 0) for epoch in epochs), default=0)
    if (
        units["elevation" if any("elevation" in row.cells for row in rows) else "depth"] is None
        and 0 < highest < _HIGHEST_KM
    ):
        epochs = [replace(epoch, elevation_m=None) for epoch in epochs]
        question = "Are they in metres or in km? They are left out until a heading says: elevation_m or elevation_km."
        remarks.append(warning(f"{path} has elevations of at most {highest:g}, and no unit. {question}"))
    return StationList(epochs, remarks)


def _metres_per_unit(path: Path, rows: list[Row], column: str) -> float | None:
    heading = next((row.headings[column] for row in rows if column in row.headings), "")
    try:
        return (per_km := km_per_unit(heading)) and 1000 * per_km
    except ValueError as error:
        raise UserError(f"{path}: the column {heading!r} {error}.\nConvert it, and head it {column}_m.") from None


def _name(row: Row) -> str:
    network, station, location, channel = (
        row.cells.get(code, "") for code in ("network", "station", "location", "channel")
    )
    station = station.upper().removeprefix(f"{network.upper()}.")
    # NonLinLoc's labels cannot hold a dot: AV_RDDF_--.
    if not network and (label := re.fullmatch(r"([A-Z\d]{1,2})_([A-Z\d]+)_(--|[A-Z\d]{2}|)(?:_(\w{3}))?", station)):
        return dotted(*label.groups(""))
    # A column headed location may hold the name of a place, and one headed channel a list.
    if station.count(".") < 2 and re.fullmatch(r"\w{1,3}", channel) and len(location) <= 2:
        return dotted(network, station, location if "location" in row.cells else "*", channel)
    if station.count(".") < 2 and re.fullmatch(r"\d\d", location):
        return dotted(network, station, location, "")
    return dotted(network, station)


def _epoch(row: Row, units: Mapping[str, float | None], day_first: bool | None) -> Epoch:
    row.text("station")
    if stated := re.fullmatch(r"(.*\d) *(k?m)", row.cells.get("elevation", "")):
        row = replace(row, cells={**row.cells, "elevation": stated[1]})
        units = {**units, "elevation": 1000 if stated[2] == "km" else 1}
    lengths_m = {
        column: row.number(column) * (unit or 1)
        for column, unit in units.items()
        if row.has(column) and not is_placeholder(min(row.number(column), 0)) and row.number(column) != 9999
    }
    elevation_m = lengths_m.get("elevation")
    for column, length_m in lengths_m.items():
        if not _LOWEST_M < length_m * (-1 if column == "depth" else 1) < 1000 * _HIGHEST_KM:
            raise row.fault(column, f"is not on the Earth.\nCheck the unit, and head the column with it: {column}_m.")
    # In FDSN's list of channels the elevation is the sensor's already, and a depth below sea level repeats it.
    depth_m = lengths_m.get("depth", 0)
    if elevation_m is None:
        elevation_m = -depth_m if depth_m else None
    elif "dip" not in row.cells and abs(depth_m + elevation_m) > 1:
        elevation_m -= depth_m
    dip_deg = row.number("dip") if row.has("dip") else None
    epoch = Epoch(_name(row), position_of(row), elevation_m, dip_deg, line=row.line)
    start_ns, end_ns = (_time_ns(row, column, day_first) for column in ("start", "end"))
    return replace(epoch, start_ns=start_ns or epoch.start_ns, end_ns=end_ns or epoch.end_ns)


def _time_ns(row: Row, column: str, day_first: bool | None) -> int | None:
    """An epoch that is still open ends in 2599, 3000 or 9999, or at -1 or a word."""
    text = row.cells.get(column, "")
    if not re.search(r"\d{4}", text) or _FAR_YEAR.search(text):
        return None
    return to_ns(replace(row, cells={column: f"{text}-01-01" if len(text) == 4 else text}).time(column, day_first))
