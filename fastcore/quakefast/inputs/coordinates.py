"""A row of a table in, its latitude and longitude in degrees north and east out."""

import re

from quakefast.errors import UserError
from quakefast.inputs.headings import Columns, qualifiers
from quakefast.inputs.spelling import parse_number
from quakefast.inputs.tables import Row

Position = tuple[float, float]

_LATITUDES, _LONGITUDES = ("latitude", "lat"), ("longitude", "lon", "long", "lng", "longtitude", "longitud")
POSITION: Columns = {
    "latitude": (*_LATITUDES, "stla", "evla", "lattitude", "latitud", "緯度", *(f"~{word}" for word in _LATITUDES)),
    "longitude": (*_LONGITUDES, "stlo", "evlo", "経度", *(f"~{word}" for word in _LONGITUDES)),
}
# Some tables give an angle in several columns.
POSITION_PARTS: Columns = {
    "latitude_minutes": ("latitude min", "lat min", "lat minutes"),
    "longitude_minutes": ("longitude min", "lon min", "lon minutes", "long min"),
    "latitude_seconds": ("latitude sec", "lat sec", "lat seconds"),
    "longitude_seconds": ("longitude sec", "lon sec", "lon seconds", "long sec"),
    "latitude_hemisphere": ("ns", "lat hemisphere", "lat hem", "lat ns", "lat dir"),
    "longitude_hemisphere": ("ew", "lon hemisphere", "lon hem", "lon ew", "lon dir"),
}

_AXES = {"latitude": ("N", "S", -90, 90), "longitude": ("E", "W", -180, 360)}
_PARTS = {axis: [name for name in POSITION_PARTS if name.startswith(axis)] for axis in _AXES}
_PART = r"(\d+(?:[.,]\d*)?)"
_SEXAGESIMAL = re.compile(
    rf"""(-?)\+?{_PART}(?:[°º:D ]+{_PART}(?:['\u2032\u2019:M ]+{_PART})?)?[°º'"\u2032\u2033\u201d ]*"""
)


def is_placeholder(value: float) -> bool:
    """Tell whether a number is what programs write where they have none: 999, -999, -9999.9, SAC's -12345."""
    return value == -12345 or (abs(value) >= 999 and not f"{abs(value):f}".rstrip("0").strip("9."))


def position_of(row: Row) -> Position | None:
    """Return None where the row has no position. 0°N 0°E is what is written for one that was never found."""
    if lacking := [column for column in _AXES if not row.has(column)]:
        if len(lacking) == 1:
            raise UserError(
                f"{row.path}, line {row.line}: there is no {lacking[0]}.\nGive both coordinates, or neither."
            )
        return None
    latitude, longitude = _degrees(row, "latitude"), _degrees(row, "longitude")
    return None if latitude is None or longitude is None or latitude == longitude == 0 else (latitude, longitude)


def _degrees(row: Row, column: str) -> float | None:
    """Read `-122.19`, `122.19 W`, `237,81°` or `122°11.4'W`, under a heading that may name the hemisphere."""
    positive, negative, low, high = _AXES[column]
    try:
        angle, side = float(row.cells[column]), ""
    except ValueError:
        angle, side = _spelled(row, column)
    if not low <= angle <= high:
        if is_placeholder(angle):
            return None
        raise row.fault(
            column, f"is outside {low} to {high}.\nGive decimal degrees, and check the order of the columns."
        )
    minutes, seconds, hemisphere = _PARTS[column]
    for part, per_degree in ((minutes, 60), (seconds, 3600)):
        if row.cells.get(part):
            if not 0 <= row.number(part) <= 60 or (per_degree == 60 and angle % 1):
                raise row.fault(part, f"cannot be part of the {column}.\nGive decimal degrees in one column.")
            angle += row.number(part) / per_degree * (-1 if row.cells[column].startswith("-") else 1)
    side = side or row.cells.get(hemisphere, "")[:1].upper()
    said = qualifiers(row.headings.get(column, ""))
    if side == negative or (not side and negative.lower() in said and not said & {positive.lower(), "negative", "neg"}):
        if angle < 0:
            raise UserError(
                f"{row.path}, line {row.line}: the {column} {row.cells[column]} is negative, and is said to be "
                f"{negative} too.\nWhich side is meant? Keep either the sign or the letter."
            )
        angle = -angle
    return (angle + 180) % 360 - 180 if abs(angle) > 180 else angle


def _spelled(row: Row, column: str) -> tuple[float, str]:
    text, letters, side = row.text(column).upper(), "".join(_AXES[column][:2]), ""
    if found := re.fullmatch(rf"([{letters}]?) *(.*?) *([{letters}]?)", text):
        text, side = found[2], found[1] or found[3]
    if (found := _SEXAGESIMAL.fullmatch(text)) and found[3]:
        whole, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0")[1:])
        if max(minutes, seconds) <= 60 and not whole % 1:
            return (whole + minutes / 60 + seconds / 3600) * (-1 if found[1] else 1), side
    # No angle has thousands, so a comma can only be a decimal mark.
    try:
        return parse_number(text.rstrip("°º "), decimal_comma=True), side
    except ValueError:
        raise row.fault(column, "is not an angle.\nWrite it like -122.19, 122.19 W or 122°11.4'W.") from None
