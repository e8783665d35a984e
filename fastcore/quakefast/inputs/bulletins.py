"""A catalogue as QuakeML, or in another format of events that ObsPy knows, in; its events out."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from quakefast.errors import UserError
from quakefast.inputs.listed import NOT_EVENTS, Listed, checked, listed
from quakefast.inputs.spelling import parse_number, parse_time, without_declaration
from quakefast.inputs.tables import ABSENT
from quakefast.timing.times import to_ns

_XML_AT_ONCE = 2**16
_PHASES = r"(?s)^PHASE ID.*?^END_PHASE\b"


class Bulletin(NamedTuple):
    name: str
    format: str
    sign: str
    """Found near the start of such a file."""
    needless: str = "(?!)"
    """Picks, which ObsPy would take long over, and may stumble on."""
    has_degrees: bool = True


_BULLETINS = (
    Bulletin("SeisComP XML", "SC3ML", r"\A\s*(<[?!][^>]*>\s*)*<seiscomp\b"),
    Bulletin("NonLinLoc's times, its positions not being in degrees", "NLLOC_HYP", r"^TRANSFORM +NONE", _PHASES, False),
    Bulletin("NonLinLoc's hypocentres", "NLLOC_HYP", r"^NLLOC ", _PHASES),
    Bulletin("an IMS1.0 bulletin", "IMS10BULLETIN", r"(?i)^DATA_TYPE BULLETIN IMS1"),
    Bulletin("a GSE2 bulletin", "GSE2", r"^BEGIN GSE2"),
    Bulletin(
        "hypoDD's phases", "HYPODDPHA", r"^# *\d{4}( +\d\d?){4}( +[-\d.]+){4}( +\S+){5} *$", r"^(?!# *\d{4} ).*\n?"
    ),
    Bulletin(
        "Nordic",
        "NORDIC",
        r"^ \d{4} [ \d]{4}.[ \d]{4} [ \d.]{4}.[LRD].{57}[1 ]?[ \t]*$",
        r"^(?=.*\S).{79}[^1HI7\n].*\n",
    ),
    Bulletin("Global CMT's NDK", "NDK", r"^CENTROID: "),
    Bulletin("CMTSOLUTION", "CMTSOLUTION", r"^event name:"),
)


def bulletin_of(text: str) -> Bulletin | None:
    return next((each for each in _BULLETINS if re.search(each.sign, text[:_XML_AT_ONCE], re.MULTILINE)), None)


def from_bulletin(path: Path, text: str, bulletin: Bulletin) -> Iterator[Listed | None]:
    """Yield None for an event that was withdrawn."""
    import obspy  # A table does not need this slow import.

    if bulletin.format == "NORDIC":
        # Editors strip the spaces that fill a line to the column of its type.
        lines = [f"{line.rstrip():<80}\n" for line in text.strip("\n").split("\n")]
        # A compact file has a line an event, and ObsPy knows it by the lack of anything else.
        text = "".join(lines) + "\n" * any(line[79] != "1" for line in lines)
    text = re.sub(bulletin.needless, "", without_declaration(text), flags=re.MULTILINE)
    with tempfile.NamedTemporaryFile(prefix="quakefast-") as file, warnings.catch_warnings(action="ignore"):
        file.write(text.encode("ascii", "xmlcharrefreplace" if bulletin.format == "SC3ML" else "replace"))
        file.flush()
        try:
            events = obspy.read_events(file.name, format=bulletin.format)
        except Exception as error:  # Each reader fails in its own way.
            why = " ".join(str(error).replace(file.name, str(path)).split())
            raise UserError(
                f"{path} looks like {bulletin.name}, but ObsPy cannot read it ({why}).\nExport it as QuakeML or CSV."
            ) from None
    for number, event in enumerate(events, 1):
        try:
            yield None if event.event_type in NOT_EVENTS else _from_obspy(event, bulletin)
        except ValueError as error:
            raise UserError(f"{path}, event {number}: {error}.\nCorrect it, or remove it.") from None


def _from_obspy(event: Any, bulletin: Bulletin) -> Listed:
    origin = event.preferred_origin() or next(iter(event.origins), None)
    # A centroid is not where the rupture began.
    origin = (
        next((each for each in event.origins if each.origin_type == "hypocenter"), origin)
        if origin and origin.origin_type == "centroid"
        else origin
    )
    times = [origin.time] if origin and origin.time else [pick.time for pick in event.picks]
    if not times:
        raise ValueError("it has no origin time and no pick")
    size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
    values = {"magnitude": size.mag if size else None}
    # NonLinLoc rejects a solution that lies on the edge of its grid.
    if (
        origin
        and bulletin.has_degrees
        and not (bulletin.format == "NLLOC_HYP" and origin.evaluation_status == "rejected")
    ):
        values |= {"latitude": origin.latitude, "longitude": origin.longitude}
        values["depth_km"] = None if origin.depth is None else round(origin.depth / 1000, 9)
    # ObsPy makes up a random name where the format has none.
    name = event.resource_id.id.rpartition("/")[2] if bulletin.format in ("SC3ML", "HYPODDPHA") else ""
    if bulletin.format == "NORDIC":
        name = event.get("extra", {}).get("nordic_event_id", {}).get("value", "")
    return _listed(min(times).ns, values, name)


def _listed(time_ns: int, values: dict[str, Any], name: str) -> Listed:
    found = {}
    for what, value in values.items():
        try:
            found[what] = checked(what, None if value is None else float(value))
        except ValueError as error:
            raise ValueError(f"its {what}, {value:g}, {error}") from None
    latitude, longitude = found.get("latitude"), found.get("longitude")
    position = None if latitude is None or longitude is None else (latitude, longitude)
    return listed(time_ns, position, found.get("depth_km"), found.get("magnitude"), name)


def from_quakeml(path: Path, text: str) -> Iterator[Listed | None]:
    """Take an event at a time. ObsPy would build every pick, which takes minutes and gigabytes for a large file."""
    text = without_declaration(text)
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser(["end"])
    last = ""
    try:
        for first in range(0, len(text), _XML_AT_ONCE):
            parser.feed(text[first : first + _XML_AT_ONCE])
            for *_, element in parser.read_events():
                assert isinstance(element, ElementTree.Element)
                last = element.tag.rpartition("}")[2]
                if last == "event":
                    yield None if element.findtext("{*}type", "").strip() in NOT_EVENTS else _from_event(path, element)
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

    def number(parent: ElementTree.Element, tag: str, per: float = 1) -> float | None:
        text = parent.findtext(f"{{*}}{tag}/{{*}}value", "").strip()
        return None if text.casefold() in ABSENT else parse_number(text) / per

    origin = preferred("origin")
    # An event that was never located has picks and no origin.
    times = origin.findall("{*}time/{*}value") or event.findall("{*}pick/{*}time/{*}value")
    if not times:
        raise UserError(f"{path}, event {name}: it has no origin time and no pick.\nRemove the event.")
    try:
        time_ns = min(to_ns(parse_time(each.text or "")) for each in times)
        values = {"latitude": number(origin, "latitude"), "longitude": number(origin, "longitude")}
        values |= {"depth_km": number(origin, "depth", 1000), "magnitude": number(preferred("magnitude"), "mag")}
    except ValueError as error:
        raise UserError(f"{path}, event {name}: a value {error}") from None
    try:
        return _listed(time_ns, values, name)
    except ValueError as error:
        raise UserError(f"{path}, event {name}: {error}.\nCorrect it, or remove it.") from None
