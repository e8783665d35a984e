"""The lists of stations that location programs read, which have no header."""

from quakefast.inputs.layouts import DECIMAL, NUMBER, Layout

_CODE = r"[A-Za-z0-9_][\w.+-]*"
_SOURCE = r"\s*(?:GT|LOC)SRCE (?P<station>\S+)"
_HEIGHTS = rf"(?P<depth>{NUMBER}) (?P<elevation>{NUMBER})(?:[\s#].*)?"
_IN_KM = {"elevation": "elev (km)", "depth": "z (km)"}


def _seisan(cells: dict[str, str]) -> dict[str, str]:
    for axis in ("latitude", "longitude"):
        minutes = cells[f"{axis}_minutes"]
        # For a third decimal, the point is left out.
        cells[f"{axis}_minutes"] = minutes if "." in minutes else str(int(minutes) / 1000)
        cells[axis] = cells[axis].strip() or "0"
    return cells


def _hypoinverse(cells: dict[str, str]) -> dict[str, str]:
    return cells | {"longitude_hemisphere": cells["longitude_hemisphere"].strip() or "W"}


def _parts(axis: str, *parts: str) -> str:
    numbers = " ".join(rf"(?P<{axis}{part}>{NUMBER})" for part in ("", *parts))
    return rf"{numbers} (?P<{axis}_hemisphere>[NSEW])"


LAYOUTS = (
    Layout(
        "NonLinLoc's stations",
        rf"{_SOURCE} LATLON (?P<latitude>{NUMBER}) (?P<longitude>{NUMBER}) {_HEIGHTS}",
        _IN_KM,
        starts=_SOURCE,
    ),
    Layout(
        "NonLinLoc's stations",
        rf"{_SOURCE} LATLONDM {_parts('latitude', '_minutes')} {_parts('longitude', '_minutes')} {_HEIGHTS}",
        _IN_KM,
        starts=_SOURCE,
    ),
    Layout(
        "NonLinLoc's stations",
        rf"{_SOURCE} LATLONDS {_parts('latitude', '_minutes', '_seconds')} "
        rf"{_parts('longitude', '_minutes', '_seconds')} {_HEIGHTS}",
        _IN_KM,
        starts=_SOURCE,
    ),
    Layout(
        "NonLinLoc's list of the stations that it used",
        rf"(?P<station>\S+)(?: {NUMBER}){{3}} (?P<latitude>{NUMBER}) (?P<longitude>{NUMBER}) (?P<depth>{NUMBER})",
        _IN_KM,
        # A station that it did not know is 1e20 km high.
        lambda cells: cells if abs(float(cells["depth"])) < 1e19 else {"station": cells["station"]},
        sign=r"^Label x y z lat lon depth",
    ),
    Layout(
        "SEISAN's STATION0.HYP",
        r"[\s-]{0,2}(?P<station>\w[\w\s]{0,4})(?P<latitude>[\s\d]{2})(?P<latitude_minutes>[\s\d.]{4}\d)"
        r"(?P<latitude_hemisphere>[NS])(?P<longitude>[\s\d]{3})(?P<longitude_minutes>[\s\d.]{4}\d)"
        r"(?P<longitude_hemisphere>[EW])(?P<elevation>[-\s\d]{0,4}).*",
        {"elevation": "elevation (m)"},
        _seisan,
        starts=r".{3,6}[\s\d.]{7}[NS]",
    ),
    Layout(
        "Hypoinverse's stations",
        r"(?P<station>\w[\w\s]{4})\s(?P<network>[\w\s]{2})\s.(?P<channel>[\w\s]{3})\s.(?P<latitude>[\s\d]\d)\s"
        r"(?P<latitude_minutes>[\s\d]\d\.[\d\s]{4})(?P<latitude_hemisphere>[NS\s])(?P<longitude>[\s\d]{2}\d)\s"
        r"(?P<longitude_minutes>[\s\d]\d\.[\d\s]{4})(?P<longitude_hemisphere>[EW\s])(?P<elevation>[-\s\d]{0,4}).*",
        {"elevation": "elevation (m)"},
        _hypoinverse,
    ),
    Layout(
        "a WIN channel table",
        rf"\s*[0-9A-Fa-f]{{4}} \d \d+ (?P<station>{_CODE}) \w+(?: \S+){{8}} (?P<latitude>{DECIMAL}) "
        rf"(?P<longitude>{DECIMAL}) (?P<elevation>{NUMBER})(?: .*)?",
        {"elevation": "elevation (m)"},
    ),
    Layout(
        "REAL's stations (longitude, latitude, network, station, component, elevation in km)",
        rf"\s*(?P<longitude>{DECIMAL}) (?P<latitude>{DECIMAL}) (?P<network>\w+) (?P<station>{_CODE}) \w+ "
        rf"(?P<elevation>{NUMBER})",
        _IN_KM,
    ),
    Layout(
        "a list for hypoDD or GrowClust (station, latitude, longitude and any elevation)",
        rf"\s*(?:(?P<network>\w{{1,2}}) )??(?P<station>{_CODE}) (?P<latitude>{DECIMAL}[NS]?)(?: |(?<=[NS])|(?=-))"
        rf"(?P<longitude>{NUMBER}[EW]?)(?: (?P<elevation>{NUMBER})(?: {NUMBER})*)?",
    ),
)
