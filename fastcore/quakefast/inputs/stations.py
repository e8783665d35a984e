"""A StationXML file or a table of stations in; each station's latitude and longitude out."""

import io
import re
import warnings
from dataclasses import replace
from pathlib import Path

from quakefast.archive.channels import channel_id, station_of
from quakefast.errors import UserError
from quakefast.inputs.spelling import read_text
from quakefast.inputs.tables import Row, read_table

Position = tuple[float, float]

_REQUIRED = {
    "station": ("station code", "sta", "stn", "sta code", "station name", "station id", "net.sta", "code", "name"),
    "latitude": ("lat", "latitude deg", "lat deg", "station latitude", "sta lat", "stla"),
    "longitude": ("lon", "long", "lng", "longitude deg", "lon deg", "station longitude", "sta lon", "stlo"),
}
_OPTIONAL = {"network": ("network code", "net", "net code", "network id")}
# About a kilometre. A table with a row for each channel or epoch repeats a site with small differences.
_SAME_SITE_DEG = 0.01


def read_stations(path: Path) -> dict[str, Position]:
    """Return degrees north and east by NET.STA, sorted by name."""
    text = read_text(path).lstrip()
    positions = _from_xml(path, text) if text.startswith("<") else _from_table(path)
    if not positions:
        raise UserError(f"{path} lists no station.\nAdd the stations, or remove the stations setting.")
    return dict(sorted(positions.items()))


def _name(network: str, station: str) -> str:
    return station_of(channel_id(network, station, "", ""))


def _from_xml(path: Path, text: str) -> dict[str, Position]:
    """Take a station that has moved at its latest position."""
    from obspy import read_inventory  # A table does not need this slow import.

    # The text is decoded already, and an editor that saves in another encoding leaves the declaration as it was.
    content = re.sub(r"^<\?xml[^>]*\?>", "", text).encode()
    try:
        with warnings.catch_warnings(action="ignore"):
            inventory = read_inventory(io.BytesIO(content), format="STATIONXML", level="station")
    except Exception as error:  # ObsPy raises whatever a missing element happens to cause.
        raise UserError(
            f"{path} cannot be read as StationXML ({error}).\n"
            "Download it again, or give a CSV table with network, station, latitude and longitude."
        ) from None
    epochs = sorted(
        (float(station.start_date or "-inf"), _name(network.code, station.code), station.latitude, station.longitude)
        for network in inventory
        for station in network
    )
    return {name: (float(latitude), float(longitude)) for _, name, latitude, longitude in epochs}


def _from_table(path: Path) -> dict[str, Position]:
    positions: dict[str, Position] = {}
    for row in read_table(path, _REQUIRED, _OPTIONAL):
        name, position = _row_name(row), (degrees(row, "latitude"), degrees(row, "longitude"))
        earlier = positions.get(name, position)
        if any(abs(one - other) > _SAME_SITE_DEG for one, other in zip(earlier, position, strict=True)):
            raise row.fault("station", f"is at {position} here and at {earlier} above.\nKeep the line that applies.")
        positions[name] = min(earlier, position)
    return positions


def _row_name(row: Row) -> str:
    station, network = row.text("station"), row.cells.get("network")
    if network is not None:
        return _name(network, station.upper().removeprefix(f"{network.upper()}."))
    if "." not in station:
        raise row.fault("station", "has no network.\nAdd a column headed network, or write stations as NET.STA.")
    return _name(*station.split(".", 1))


def degrees(row: Row, column: str) -> float:
    """Read `-122.19`, `122.19 W` or `237,81°`."""
    hemispheres, low, high = ("NS", -90, 90) if column == "latitude" else ("EW", -180, 360)
    text, sign = row.text(column).replace("°", ""), 1
    if match := re.fullmatch(rf"([\d.,]+) *([{hemispheres}])", text.upper()):
        text, sign = match[1], 1 if match[2] == hemispheres[0] else -1
    # No angle has thousands, so a comma can only be a decimal mark.
    angle = sign * replace(row, cells={column: text}, decimal_comma=True).number(column)
    if not low <= angle <= high:
        raise row.fault(
            column, f"is outside {low} to {high}.\nGive decimal degrees, and check the order of the columns."
        )
    return angle - 360 if angle > 180 else angle
