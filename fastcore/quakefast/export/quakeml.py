"""Events and arrivals in, QuakeML 1.2 out.

It is written an event at a time, since an ObsPy catalogue of a million picks takes gigabytes.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from quakefast.archive.channels import codes_of
from quakefast.catalog.tables import Arrival, Arrivals, Event, read_events
from quakefast.export.raw import CODES, check_codes
from quakefast.storage.atomic import replacing
from quakefast.timing.times import to_datetime, to_iso

_PREFIX = "smi:local/quakefast"
_HEAD = f"""<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="{_PREFIX}/catalogue">
"""
_TAIL = "</eventParameters>\n</q:quakeml>\n"


def export_quakeml(
    *, events_csv: Path, arrivals_csv: Path, output: Path, channels: Sequence[str], known_csv: Path | None = None
) -> dict[str, int]:
    check_codes(channels, (8, 8, 8, 8), "quakeml")
    events, arrivals = read_events(events_csv, known_csv), Arrivals(arrivals_csv)
    elements = (to_element(event, [(each.station, each) for each in arrivals.of(event)]) for event in events)
    with replacing(output) as partial:
        write_elements(partial, elements)
    return {"events": len(events)}


def write_elements(path: Path, events: Iterable[Element]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_HEAD)
        for event in events:
            indent(event, " ")
            file.write(tostring(event, encoding="unicode") + "\n")
        file.write(_TAIL)


def to_element(event: Event, picks: Sequence[tuple[str, Arrival]], comments: Sequence[str] = ()) -> Element:
    """Each pick comes with the station or channel that it is on."""
    name = f"{_PREFIX}/{to_datetime(event.time_ns):%Y%m%dT%H%M%S.%f}/{event.number}"
    root = Element("event", publicID=name)
    facts = {"event_id": event.number, "family": event.family, "score": event.score, "status": event.status}
    for text in *(f"{key}={value}" for key, value in facts.items() if value != ""), *comments:
        _add(root, "comment/text", text)
    for number, (stream, arrival) in enumerate(picks, 1):
        pick = SubElement(root, "pick", publicID=f"{name}/pick/{number}")
        _add(pick, "time/value", to_iso(arrival.time_ns))
        SubElement(pick, "waveformID", {f"{key}Code": code for key, code in zip(CODES, codes_of(stream), strict=False)})
        _add(pick, "methodID", f"{_PREFIX}/timed_by/{'phase' if arrival.timed_alone else 'network'}")
        _add(pick, "phaseHint", arrival.phase)
        _add(pick, "evaluationMode", "automatic")
    # An origin must have coordinates, so an event with none has only its picks.
    if event.position and event.origin_ns is not None:
        origin = SubElement(root, "origin", publicID=f"{name}/origin")
        _add(origin, "time/value", to_iso(event.origin_ns))
        _add(origin, "latitude/value", event.position[0])
        _add(origin, "longitude/value", event.position[1])
        if event.depth_km is not None:
            _add(origin, "depth/value", round(event.depth_km * 1000, 1))
        _add(origin, "methodID", f"{_PREFIX}/location_source/{event.location_source}")
        if event.location_source == "inherited":
            _add(origin, "epicenterFixed", "true")
            _add(origin, "evaluationMode", "automatic")
            _add(origin, "comment/text", "Inherited from a known event of the same family.")
        for number, (_, arrival) in enumerate(picks, 1):
            link = SubElement(origin, "arrival", publicID=f"{name}/arrival/{number}")
            _add(link, "pickID", f"{name}/pick/{number}")
            _add(link, "phase", arrival.phase)
        _add(root, "preferredOriginID", f"{name}/origin")
    if event.magnitude is not None:
        magnitude = SubElement(root, "magnitude", publicID=f"{name}/magnitude")
        _add(magnitude, "mag/value", event.magnitude)
        _add(magnitude, "type", "M")
        _add(magnitude, "methodID", f"{_PREFIX}/magnitude_source/{event.magnitude_source}")
        _add(root, "preferredMagnitudeID", f"{name}/magnitude")
    return root


def _add(parent: Element, tags: str, value: object) -> None:
    for tag in tags.split("/"):
        parent = SubElement(parent, tag)
    parent.text = str(value)
