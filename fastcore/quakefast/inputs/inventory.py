"""StationXML, SeisComP or ArcLink XML, or dataless SEED in; ObsPy's inventory, and the epochs in it, out."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from quakefast.archive.selection import END_OF_TIME_NS
from quakefast.errors import UserError
from quakefast.inputs.coordinates import is_placeholder
from quakefast.inputs.epoch import Epoch, StationList, dotted
from quakefast.inputs.remarks import some, warning
from quakefast.inputs.spelling import read_text, without_declaration

if TYPE_CHECKING:
    from obspy import Inventory

_BY_ROOT = {"FDSNStationXML": "STATIONXML", "seiscomp": "SC3ML", "inventory": "INVENTORYXML", "xseed": "XSEED"}
_ROOT = re.compile(r"(?s)(?:\s*(?:<!--.*?-->|<[?!][^>]*>))*+\s*<(?:[\w.-]+:)?([\w.-]+)")
_SEED = re.compile(rb"\d{6}V[ *]0(10|08|05)")
_ADVICE = "Download it again, or give a CSV table with network, station, latitude, longitude and elevation_m."
_HIGHEST_M = 12_000


def read_responses(path: Path | None) -> "Inventory | None":
    """Return the inventory of the `stations` file, if any channel in it has a response or at least a sensitivity."""
    if path is None:
        return None
    found = _read(path, "response")
    inventory = found[0] if found else None
    if inventory is None and re.match(r"\s*#\s*Network\s*\|", text := read_text(path), re.IGNORECASE):
        try:
            inventory = _by_obspy(text.strip().encode(), "STATIONTXT", "response")
        except ValueError:
            return None
    responses = [channel.response for network in inventory or () for station in network for channel in station]
    return (
        inventory if any(each and (each.instrument_sensitivity or each.response_stages) for each in responses) else None
    )


def inventory_list(path: Path) -> StationList | None:
    """Return None if the file is not an inventory."""
    if (found := _read(path, "channel")) is None:
        return None
    inventory, bare = found
    epochs = [epoch for network in inventory for station in network for epoch in _epochs(network.code, station)]
    partial = [epoch.name for epoch in bare if not epoch.fault]
    why = f"{path}: ObsPy cannot read {some(partial)}. Their positions are used, but not their dips and responses."
    return StationList(epochs + bare, [warning(why)] if partial else [])


def _read(path: Path, level: str) -> tuple["Inventory", list[Epoch]] | None:
    if _is_seed(path):
        try:
            return _by_obspy(path.read_bytes(), "SEED", level), []
        except ValueError as error:
            raise UserError(f"{path} cannot be read as dataless SEED ({error}).\n{_ADVICE}") from None
    text = read_text(path).lstrip()
    if not text.startswith("<"):
        return None
    text = without_declaration(text)
    tag = found[1] if (found := _ROOT.match(text)) else ""
    if (form := _BY_ROOT.get(tag)) is None:
        raise UserError(f"{path} cannot be read as StationXML or SeisComP XML: its root is <{tag}>.\n{_ADVICE}")
    if tag == "seiscomp" and not re.search(r"[<:]Inventory\b", text):
        raise UserError(f"{path} is SeisComP XML with no <Inventory>.\nExport the stations, with scxmldump -I.")
    try:
        return _by_obspy(text.encode(), form, level), []
    except ValueError:
        try:
            root = ElementTree.fromstring(text)
        except ElementTree.ParseError as error:
            raise UserError(f"{path} cannot be read as StationXML ({error}).\n{_ADVICE}") from None
        return _station_by_station(path, root, form, level)


def _is_seed(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(_SEED.match(file.read(16)))
    except OSError:
        return False


def _by_obspy(content: bytes, form: str, level: str) -> "Inventory":
    import obspy  # A table does not need this slow import.

    try:
        with warnings.catch_warnings(action="ignore"):
            return obspy.read_inventory(io.BytesIO(content), format=form, level=level)
    except Exception as error:  # ObsPy raises whatever a missing element happens to cause.
        raise ValueError(" ".join(str(error).split())) from None


def _station_by_station(
    path: Path, root: ElementTree.Element, form: str, level: str
) -> tuple["Inventory", list[Epoch]]:
    """ObsPy gives up on a file for one bad station, so show it the file with one station at a time."""
    stations = [(network, station) for network in _named(root, "network") for station in _named(network, "station")]
    for network, station in stations:
        network.remove(station)
    try:
        inventory, bare = _by_obspy(ElementTree.tostring(root), form, level), []
    except ValueError as error:
        raise UserError(f"{path} cannot be read as StationXML or SeisComP XML ({error}).\n{_ADVICE}") from None
    for network, station in stations:
        network.append(station)
        try:
            inventory.networks += [each for each in _by_obspy(ElementTree.tostring(root), form, level) if each.stations]
        except ValueError:
            bare.append(_bare_epoch(path, dotted(network.get("code", ""), station.get("code", "")), station))
        network.remove(station)
    return inventory, bare


def _named(parent: ElementTree.Element, name: str) -> list[ElementTree.Element]:
    return [each for each in parent.iter() if each.tag.rpartition("}")[2].lower() == name]


def _bare_epoch(path: Path, name: str, station: ElementTree.Element) -> Epoch:
    """What ObsPy stumbles on is often in a channel or a response, and the station's own position is sound."""
    values: list[float] = []
    for what, limit in {"latitude": 90, "longitude": 180, "elevation": _HIGHEST_M}.items():
        own = [each.text or "" for each in station if each.tag.rpartition("}")[2].lower() == what]
        text = next(iter(own), station.get(what, "")).strip()
        if re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", text) and abs(float(text)) <= limit:
            values.append(float(text))
        elif what != "elevation":
            fault = f"{path}: the {what} of {name} is {text or 'missing'}.\nCorrect it, or remove the station."
            return Epoch(name, fault=fault, **_stated_span(station))
    position = (values[0], values[1]) if any(values[:2]) else None
    return Epoch(name, position, values[2] if values[2:] else None, **_stated_span(station))


def _stated_span(station: ElementTree.Element) -> dict[str, Any]:
    from obspy import UTCDateTime

    try:
        texts = [station.get(f"{edge}Date") or station.findtext(f"{{*}}{edge}") for edge in ("start", "end")]
        return _span(*(UTCDateTime(text) if text else None for text in texts))
    except (ValueError, TypeError):
        return {}


def _span(start: Any, end: Any) -> dict[str, Any]:
    times = {"start_ns": start, "end_ns": end}
    return {name: time.ns for name, time in times.items() if time is not None and abs(time.ns) < END_OF_TIME_NS}


def _epochs(network: str, station: Any) -> Iterator[Epoch]:
    position, ground_m = _position(station), _elevation_m(station)
    span = _span(station.start_date, station.end_date)
    yield Epoch(dotted(network, station.code), position, ground_m, **span)
    for channel in station:
        elevation_m, depth_m = _elevation_m(channel) if _position(channel) else ground_m, float(channel.depth or 0)
        # The standard asks for the sensor's elevation, but many networks repeat that of the ground.
        if elevation_m is not None and ground_m is not None and 0 < depth_m < 1e4 and not is_placeholder(depth_m):
            elevation_m -= depth_m * (abs(elevation_m - ground_m) < depth_m / 2)
        name = dotted(network, station.code, channel.location_code or "", channel.code)
        dip_deg = None if channel.dip is None else float(channel.dip)
        own_span = span | _span(channel.start_date, channel.end_date)
        yield Epoch(name, _position(channel) or position, elevation_m, dip_deg, **own_span)


def _position(place: Any) -> tuple[float, float] | None:
    return (float(place.latitude), float(place.longitude)) if place.latitude or place.longitude else None


def _elevation_m(place: Any) -> float | None:
    value = math.inf if place.elevation is None else float(place.elevation)
    return value if abs(value) < _HIGHEST_M and abs(value) != 9999 else None
