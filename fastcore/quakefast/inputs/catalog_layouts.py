"""The catalogues that agencies and location programs write with no header, or one that does not fit the columns."""

from quakefast.inputs.layouts import DECIMAL, NUMBER, Layout

_DATE = r"(?P<year>\d{4}) (?P<month>\d\d?) (?P<day>\d\d?)"
_TIME = rf"{_DATE} (?P<hour>\d\d?) (?P<minute>\d\d?) (?P<second>{NUMBER})"
_PLACE = rf"(?P<latitude>{DECIMAL}) (?P<longitude>{DECIMAL}) (?P<depth>{NUMBER})"
# Fortran writes asterisks for a number that does not fit.
_ANY = rf"(?:{NUMBER}|[Nn]a[Nn]|\*+)"
_SIZE = rf"(?P<magnitude>{_ANY})"
_PACKED = r"(?P<year>\d{4})(?P<month>[\s\d]\d)(?P<day>[\s\d]\d)"
_CLOCK = r"(?P<hour>[\s\d]{2})(?P<minute>[\s\d]{2})"
_IN_KM = {"depth": "depth (km)"}
_IN_JAPAN = _IN_KM | {"hour": "hour (JST)"}


def _with_points(cells: dict[str, str], **decimals: int) -> dict[str, str]:
    """Fortran leaves out the point of a number with a fixed count of decimals, and its trailing zeros may be blank."""
    numbers = {name: cells[name].lstrip().replace(" ", "0") for name in decimals if cells[name].strip()}
    return cells | {name: text if "." in text else f"{text}e-{decimals[name]}" for name, text in numbers.items()}


def _hypodd(cells: dict[str, str]) -> dict[str, str]:
    clock = cells.pop("clock").zfill(8)
    return cells | {"hour": clock[:2], "minute": clock[2:4], "second": f"{clock[4:6]}.{clock[6:]}"}


def _hypo71(cells: dict[str, str]) -> dict[str, str]:
    return cells | {"longitude_hemisphere": cells["longitude_hemisphere"].strip() or "W"}


def _hypoinverse(cells: dict[str, str]) -> dict[str, str]:
    return _with_points(_hypo71(cells), second=2, latitude_minutes=2, longitude_minutes=2, depth=2, magnitude=2)


def _jma(cells: dict[str, str]) -> dict[str, str]:
    # A0 is -1.0, and B3 is -2.3.
    if (size := cells["magnitude"])[:1] in ("A", "B", "C"):
        cells["magnitude"] = f"-{'ABC'.index(size[0]) + 1}{size[1:]}"
    return _with_points(cells, second=2, latitude_minutes=2, longitude_minutes=2, depth=2, magnitude=1)


def _zmap(cells: dict[str, str]) -> dict[str, str]:
    """ObsPy's reader takes the time from the decimal year, and so is hours off where that is rounded."""
    whole = {name: f"{float(cells[name]):g}" for name in ("month", "day", "hour", "minute")}
    return cells | whole | {"year": str(int(float(cells["year"])))}


LAYOUTS = (
    Layout(
        "NCEDC's text",
        rf"\s*(?P<time>\d{{4}}/\d\d/\d\d\s[\d:.]+) (?P<latitude>{DECIMAL})\s*(?P<longitude>{DECIMAL}) "
        rf"(?P<depth>{DECIMAL})(?: (?P<magnitude>{DECIMAL}) (?P<magnitude_type>[A-Za-z]\w*))?.*?(?: (?P<id>-?\d+))?",
        _IN_KM,
        sign=r"Date +Time +Lat +Lon +Depth +Mag +Magt",
    ),
    Layout(
        "SCEDC's SCSN format",
        rf"\s*{_TIME} (?P<latitude>-?\d+) (?P<latitude_minutes>{DECIMAL})\s*(?P<longitude>-?\d+) "
        rf"(?P<longitude_minutes>{DECIMAL})\s*[A-Z]?\s*(?P<magnitude>{DECIMAL}) (?P<depth>{DECIMAL}).* (?P<id>\d+)",
        _IN_KM,
        sign=r"LATITUDE +LONGITUDE +Q +MAG",
    ),
    Layout(
        "JMA's daily list, in JST",
        rf"\s*{_DATE} (?P<hour>\d\d?):(?P<minute>\d\d) (?P<second>{NUMBER}) (?P<latitude>\d+°[\s\d.]+'[NS]) "
        r"(?P<longitude>\d+°[\s\d.]+'[EW]) (?P<depth>[-\d.]+) (?P<magnitude>[-\d.]+)(?: .*)?",
        _IN_JAPAN,
        sign=r"年\s+月\s+日\s+時",
    ),
    Layout(
        "JMA's hypocentre records, in JST",
        rf"[JUI]{_PACKED}{_CLOCK}(?P<second>[\s\d]{{4}}).{{4}}(?P<latitude>[-\s\d]{{3}})(?P<latitude_minutes>[\s\d]{{4}})"
        r".{4}(?P<longitude>[-\s\d]{4})(?P<longitude_minutes>[\s\d]{4}).{4}(?P<depth>[\s\d]{5}).{3}"
        r"(?P<magnitude>[-A-C\s\d][\s\d]).*",
        _IN_JAPAN,
        _jma,
        starts=r"[JUI]\d{4}",
    ),
    Layout(
        "Hypoinverse's summary",
        rf"{_PACKED}{_CLOCK}(?P<second>[-\s\d]{{3}}\d)(?P<latitude>[\s\d]\d)(?P<latitude_hemisphere>[NS\s])"
        r"(?P<latitude_minutes>[\s\d]{3}\d)(?P<longitude>[\s\d]{2}\d)(?P<longitude_hemisphere>[EW\s])"
        r"(?P<longitude_minutes>[\s\d]{3}\d)(?P<depth>[-\s\d]{4}\d)"
        r"(?:.{100}(?P<id>[\s\d]{10}).(?P<magnitude>[-\s\d]{3}))?.*",
        _IN_KM,
        _hypoinverse,
        starts=r"\d{8}",
    ),
    Layout(
        "Hypo71's summary",
        rf"{_PACKED}\s{_CLOCK}(?P<second>[-\s\d]{{3}}\.\d\d)(?P<latitude>[\s\d]{{3}})(?P<latitude_hemisphere>[NS\s])"
        r"(?P<latitude_minutes>[\s\d]{2}\.\d\d)(?P<longitude>[\s\d]{4})(?P<longitude_hemisphere>[EW\s])"
        r"(?P<longitude_minutes>[\s\d]{2}\.\d\d)(?P<depth>[-\s\d.]{7})(?:..(?P<magnitude>[-\s\d.]{5}))?.*",
        _IN_KM,
        _hypo71,
    ),
    Layout(
        "hypoDD's events",
        rf"\s*{_PACKED} (?P<clock>\d{{1,8}}) {_PLACE} {_SIZE}(?: {_ANY}){{3}} (?P<id>\d+)(?: \d)?",
        _IN_KM,
        _hypodd,
    ),
    Layout("hypoDD's locations", rf"\s*(?P<id>\d+) {_PLACE}(?: {_ANY}){{6}} {_TIME} {_SIZE}(?: {_ANY})+", _IN_KM),
    Layout("GrowClust's events", rf"\s*{_TIME} {_PLACE} {_SIZE}(?: {_ANY}){{3}} (?P<id>\d+)", _IN_KM),
    Layout("GrowClust's locations", rf"\s*{_TIME} (?P<id>\d+) {_PLACE} {_SIZE}(?: \S+)*", _IN_KM),
    Layout(
        "ZMAP",
        rf"\s*(?P<longitude>{_ANY}) (?P<latitude>{_ANY}) (?P<year>\d{{4}}(?:\.\d*)?|[12]\.\d+[eE]\+0*3) "
        rf"(?P<month>{NUMBER}) (?P<day>{NUMBER}) {_SIZE} (?P<depth>{_ANY}) (?P<hour>{NUMBER}) (?P<minute>{NUMBER}) "
        rf"(?P<second>{NUMBER})(?: {_ANY})*",
        _IN_KM,
        _zmap,
    ),
    Layout(
        "PALM's list (time, latitude, longitude, depth in km, magnitude)",
        rf"(?P<time>\d{{4}}-\d\d-\d\dT[\d:.]+Z) {_PLACE} {_SIZE}(?: (?P<id>\w+))?",
        _IN_KM,
    ),
    Layout("a list of times", r"\s*(?P<time>\d{4}[-/]\d\d[-/]\d\d[T\s]\d\d?:\d\d(?::[\d.]+)?(?:Z|[-+][\d:]+)?)"),
)
