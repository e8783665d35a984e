"""Events with their arrivals, origins and amplitudes in, QuakeML 1.2 out.

It is written an event at a time, since an ObsPy catalogue of a million picks takes gigabytes. SeisComP keeps only
magnitudes that name their origin, and comments that have an id.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from quakefast.archive.channels import codes_of, station_of
from quakefast.catalog.recording import Used
from quakefast.catalog.tables import Amplitude, Amplitudes, Arrival, Arrivals, Event, Origin, read_events
from quakefast.export.codes import CODES, check_codes
from quakefast.inputs.coordinates import Position
from quakefast.inputs.network import Network
from quakefast.locate.projection import azimuth_deg, distance_km
from quakefast.storage.atomic import replacing
from quakefast.timing.times import to_datetime, to_iso

_PREFIX = "smi:local/quakefast"
_HEAD = f"""<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="{_PREFIX}/catalogue">
"""
_TAIL = "</eventParameters>\n</q:quakeml>\n"
KM_A_DEGREE = 111.195


def export_quakeml(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    output: Path,
    archive: Path,
    used: Used,
    known_csv: Path | None = None,
    origins_csv: Path | None = None,
    amplitudes_csv: Path | None = None,
    stations: Path | None = None,
) -> dict[str, int]:
    check_codes(used.channels, (8, 8, 8, 8), "quakeml")
    events = read_events(events_csv, known_csv, origins_csv)
    with replacing(output) as partial:
        write_elements(partial, elements(events, arrivals_csv, amplitudes_csv, used.network(archive, stations)))
    return {"events": len(events)}


def elements(
    events: Sequence[Event], arrivals_csv: Path, amplitudes_csv: Path | None, network: Network | None = None
) -> Iterator[Element]:
    arrivals, amplitudes = Arrivals(arrivals_csv), Amplitudes(amplitudes_csv) if amplitudes_csv else None
    for event in events:
        picks = [(each.channel or each.station, each) for each in arrivals.of(event)]
        yield to_element(event, picks, amplitudes=amplitudes.of(event) if amplitudes else (), network=network)


def write_elements(path: Path, events: Iterable[Element]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_HEAD)
        for event in events:
            indent(event, " ")
            file.write(tostring(event, encoding="unicode") + "\n")
        file.write(_TAIL)


def resource_id(event: Event) -> str:
    return f"{_PREFIX}/{event.public_id or f'{to_datetime(event.time_ns):%Y%m%dT%H%M%S.%f}/{event.number}'}"


def to_element(
    event: Event,
    picks: Sequence[tuple[str, Arrival]],
    comments: Sequence[str] = (),
    amplitudes: Sequence[Amplitude] = (),
    network: Network | None = None,
) -> Element:
    """Each pick comes with the station or channel that it is on."""
    name = resource_id(event)
    root = Element("event", publicID=name)
    facts = {"event_id": event.number, "family": event.family, "score": event.score, "status": event.status}
    _comment(root, *(f"{key}={value}" for key, value in facts.items() if value != ""), *comments)
    for number, (stream, arrival) in enumerate(picks, 1):
        pick = _child(root, "pick", number)
        _add(pick, {"time/value": to_iso(arrival.time_ns), "time/uncertainty": arrival.uncertainty_s})
        _stream(pick, stream)
        _add(pick, {"methodID": f"{_PREFIX}/timed_by/{'phase' if arrival.timed_alone else 'network'}"})
        _add(pick, {"phaseHint": arrival.phase or None, "evaluationMode": "automatic"})
    # An origin must have coordinates, so an event with none has only its picks.
    origin_id = None
    if event.position and event.origin_ns is not None:
        origin = _origin(root, None, event.origin_ns, event.position, event.depth_km, event.location_source)
        if event.origin:
            _errors(origin, event.origin, [arrival for _, arrival in picks])
        _link_arrivals(origin, name, event.position, [arrival for _, arrival in picks], event.origin, network)
        origin_id = origin.get("publicID")
    if event.magnitude is not None:
        magnitude = _magnitude(root, None, event.magnitude, event.magnitude_source, origin_id)
        if event.size:
            _add(magnitude, {"type": event.size.type, "mag/uncertainty": event.size.spread})
            _add(magnitude, {"stationCount": event.size.stations, "evaluationMode": "automatic"})
        if event.size and event.size.stations and origin_id:
            _station_magnitudes(root, magnitude, origin_id, event.size.type, amplitudes)
        _add(root, {"preferredMagnitudeID": magnitude.get("publicID")})
    if event.origin and (listed := event.listed) and listed.position:
        origin = _origin(root, "catalog", listed.time_ns, listed.position, listed.depth_km, "catalog")
        if event.size and listed.magnitude is not None:
            _magnitude(root, "catalog", listed.magnitude, "catalog", origin.get("publicID"))
    _add(root, {"preferredOriginID": origin_id})
    return root


def _origin(root: Element, key: str | None, time_ns: int, at: Position, depth_km: float | None, source: str) -> Element:
    origin = _child(root, "origin", key)
    _add(origin, {"time/value": to_iso(time_ns), "latitude/value": at[0], "longitude/value": at[1]})
    _add(origin, {"depth/value": _times(depth_km, 1000), "methodID": f"{_PREFIX}/location_source/{source}"})
    _add(origin, {"evaluationMode": None if source == "catalog" else "automatic"})
    borrowed = {"inherited": "Inherited from a known event of the same family.", "template": "That of its template."}
    if source in borrowed:
        _add(origin, {"epicenterFixed": "true"})
        _comment(origin, borrowed[source])
    return origin


def _errors(origin: Element, own: Origin, arrivals: Sequence[Arrival]) -> None:
    north_km, east_km = own.latitude_uncertainty_km, own.longitude_uncertainty_km
    across_km = KM_A_DEGREE * max(math.cos(math.radians(own.position[0])), 1e-6)
    _add(
        origin, {"time/uncertainty": own.time_uncertainty_s, "latitude/uncertainty": _times(north_km, 1 / KM_A_DEGREE)}
    )
    _add(origin, {"longitude/uncertainty": _times(east_km, 1 / across_km)})
    _add(origin, {"depth/uncertainty": None if own.depth_km is None else _times(own.depth_uncertainty_km, 1000)})
    if north_km is not None and east_km is not None:
        _add(origin, {"originUncertainty/horizontalUncertainty": _times(math.hypot(north_km, east_km), 1000)})
        _add(origin, {"originUncertainty/preferredDescription": "horizontal uncertainty"})
    used = [each.station for each in arrivals if _locates(each, own)]
    _add(origin, {"quality/usedPhaseCount": len(used), "quality/usedStationCount": len(set(used))})
    _add(origin, {"quality/standardError": own.residual_s, "quality/azimuthalGap": own.gap_deg})
    if own.is_poor:
        _comment(origin, "Poorly constrained.")


def _locates(arrival: Arrival, origin: Origin) -> bool:
    return origin.located_by == "picks" and arrival.timed_alone and arrival.residual_s is not None


def _link_arrivals(
    origin: Element, name: str, at: Position, arrivals: Sequence[Arrival], own: Origin | None, network: Network | None
) -> None:
    sites = [network.site_at(each.station, each.time_ns) if network else None for each in arrivals]
    places = [site.latitude if site else at[0] for site in sites], [site.longitude if site else at[1] for site in sites]
    paths = zip(distance_km(*at, *places).tolist(), azimuth_deg(*at, *places).tolist(), strict=True)
    for number, (arrival, site, (away_km, azimuth)) in enumerate(zip(arrivals, sites, paths, strict=True), 1):
        if arrival.phase:
            link = SubElement(origin, "arrival", publicID=f"{name}/arrival/{number}")
            _add(link, {"pickID": f"{name}/pick/{number}", "phase": arrival.phase})
            if site:
                _add(link, {"azimuth": round(azimuth, 1), "distance": _times(away_km, 1 / KM_A_DEGREE)})
            if own:
                _add(link, {"timeResidual": arrival.residual_s, "timeWeight": int(_locates(arrival, own))})


def _magnitude(root: Element, key: str | None, value: float, source: str, origin_id: str | None) -> Element:
    magnitude = _child(root, "magnitude", key)
    _add(magnitude, {"mag/value": value, "type": "M", "originID": origin_id})
    _add(magnitude, {"methodID": f"{_PREFIX}/magnitude_source/{source}"})
    return magnitude


def _station_magnitudes(
    root: Element, magnitude: Element, origin_id: str, kind: str, amplitudes: Sequence[Amplitude]
) -> None:
    stations: dict[str, dict[str, Amplitude]] = defaultdict(dict)
    for number, each in enumerate((each for each in amplitudes if not each.left_out), 1):
        amplitude = _child(root, "amplitude", number)
        _add(amplitude, {"genericAmplitude/value": _times(each.amplitude_mm, 1e-3), "type": "AML", "unit": "m"})
        _add(amplitude, {"snr": each.snr, "scalingTime/value": to_iso(each.time_ns), "magnitudeHint": kind})
        _stream(amplitude, each.channel)
        stations[station_of(each.channel)][amplitude.attrib["publicID"]] = each
    for number, own in enumerate(stations.values(), 1):
        largest, station = max(own, key=lambda key: own[key].amplitude_mm), _child(root, "stationMagnitude", number)
        _add(station, {"originID": origin_id, "mag/value": round(median(each.magnitude for each in own.values()), 3)})
        _add(station, {"type": kind, "amplitudeID": largest})
        _stream(station, own[largest].channel)
        share = SubElement(magnitude, "stationMagnitudeContribution")
        _add(share, {"stationMagnitudeID": station.get("publicID"), "weight": 1})


def _child(parent: Element, tag: str, key: object) -> Element:
    return SubElement(parent, tag, publicID=f"{parent.get('publicID')}/{tag}" + ("" if key is None else f"/{key}"))


def _stream(parent: Element, name: str) -> None:
    SubElement(parent, "waveformID", {f"{key}Code": code for key, code in zip(CODES, codes_of(name), strict=False)})


def _comment(parent: Element, *texts: str) -> None:
    for number, text in enumerate(texts, len(parent.findall("comment")) + 1):
        _add(SubElement(parent, "comment", id=f"{parent.get('publicID')}/comment/{number}"), {"text": text})


def _times(value: float | None, factor: float) -> float | None:
    return None if value is None else float(f"{value * factor:.7g}")


def _add(parent: Element, values: Mapping[str, object]) -> None:
    """Set the text at each path, making what is not there yet. A value of None is left out."""
    for path, value in values.items():
        if value is not None:
            element = parent
            for tag in path.split("/"):
                found = element.find(tag)
                element = SubElement(element, tag) if found is None else found
            element.text = str(value)
