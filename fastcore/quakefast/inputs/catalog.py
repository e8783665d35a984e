"""A catalogue in any of the forms that agencies and programs write in; its events, and what was made of it, out."""

import html
import math
import re
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from quakefast.errors import UserError
from quakefast.inputs.bulletins import bulletin_of, from_bulletin, from_quakeml
from quakefast.inputs.catalog_layouts import LAYOUTS
from quakefast.inputs.catalog_rows import Reader
from quakefast.inputs.coordinates import POSITION, POSITION_PARTS
from quakefast.inputs.headings import Columns
from quakefast.inputs.layouts import Listing, recognise
from quakefast.inputs.listed import Listed
from quakefast.inputs.remarks import Remark, columns_used, note, warning
from quakefast.inputs.spelling import UNDECODED, read_text
from quakefast.inputs.tables import NoHeaderError, Row, Table

__all__ = ["Listed", "load_catalog", "read_catalog"]

_TIMES = (
    "origin time",
    "date time",
    "event time",
    "utc",
    "utc time",
    "utc date time",
    "ot",
    "origin",
    "timestamp",
    "hh mm ss ss",
    "hh mm ss",
)
_DATES = ("origin date", "yyy mm dd", "yyyy mm dd", "地震の発生日", "fecha")
_CLOCK = {"hour": ("hr", "hh"), "minute": ("min", "mi", "mn", "mm"), "second": ("sec", "seconds", "ss", "sc", "ss ss")}
_MAGNITUDES = ("mag", "ml", "mw", "md", "m", "mlv", "mb", "ms", "mc", "mj", "mjma", "magnitud", "~magnitude", "~mag")
_OPTIONAL = {
    "date": _DATES,
    **POSITION,
    "depth": ("dep", "evdp", "深さ", "profundidad", "~depth", "~dep"),
    "magnitude": _MAGNITUDES,
    "magnitude_type": ("mag type", "magt"),
    "id": ("event id", "evid", "public id", "event idx", "event index"),
    "type": ("event type", "etype", "status"),
    **POSITION_PARTS,
}
_SEVERAL = ("magnitude", "type", "month", "minute")
_DEPTH_Z = {"depth": ("z", "coa z")}
# The columns that a table must have, and those that it may have besides the usual ones.
_HEADERS: tuple[tuple[Columns, Columns], ...] = (
    ({"time": (*_TIMES, "地震の発生時刻", "hora")}, {"year": (), "month": (), "day": ()}),
    (
        {"year": ("yr", "yyyy", "yy"), "month": ("mo", "mon", "mm"), "day": ("dy", "dd"), **_CLOCK},
        {"millisecond": ("msec",)},
    ),
    ({"date": _DATES, **_CLOCK}, {"millisecond": ("msec",)}),
    # QuakeMigrate
    (
        {"time": ("dt", "coa time"), "longitude": ("x", "coa x"), "latitude": ("y", "coa y"), "coa": ("trig coa",)},
        _DEPTH_Z,
    ),
    ({"time": ("~time", "~datetime", "date", "origin date")}, {}),
)
_CRUST_KM = 40
_KM_PER_DEGREE = 111


def read_catalog(path: Path) -> list[Listed]:
    """Return the events in order of time. One that is listed twice alike, as in overlapping exports, counts once."""
    return load_catalog(path)[0]


def load_catalog(path: Path) -> tuple[list[Listed], list[Remark]]:
    text = _text(path)
    doubts: list[Remark] = []
    if bulletin := bulletin_of(text):
        found, how = list(from_bulletin(path, text, bulletin)), f"read as {bulletin.name}"
    elif text.lstrip().startswith("<"):
        found, how = list(from_quakeml(path, text.lstrip())), "read as QuakeML"
    else:
        found, how = _from_lines(path, text.split("\n"), doubts)
    events = sorted(
        dict.fromkeys(filter(None, found)), key=lambda event: (event.time_ns, event.name, event.position or ())
    )
    if not events:
        raise UserError(f"{path} lists no event.\nAdd the events, or remove the setting that names it.")
    # Location programs need a number, and are given 0 where there is none.
    if len(events) > 2 and all(event.magnitude == 0 for event in events):
        events, how = [replace(event, magnitude=None) for event in events], f"{how}; magnitudes, all 0, are left out"
    withdrawn = sum(event is None for event in found)
    how += f"; {withdrawn:,} more passed over as deleted or not existing" * bool(withdrawn)
    return events, [note(f"{path}: {len(events):,} event{'s' * (len(events) > 1)}; {how}."), *doubts]


def _text(path: Path) -> str:
    text = read_text(path)
    if UNDECODED in text[:4096] and "緯度" in (japanese := read_text(path, "cp932"))[:4096]:
        text = japanese
    # A data centre's page of results, saved as it is. The lines before the list stay, so that line numbers hold.
    if text.lstrip().startswith("<") and (page := re.search(r"(?is)<pre\b[^>]*>(.*?)(</pre>|\Z)", text)):
        text = "\n" * text.count("\n", 0, page.start(1)) + html.unescape(re.sub(r"<[^>\n]*>", "", page[1]))
    return text.replace("\xa0", " ")


def _from_lines(path: Path, lines: Sequence[str], doubts: list[Remark]) -> tuple[list[Listed | None], str]:
    # What the ISC writes after STOP is about its agencies.
    lines = lines[: lines.index("STOP")] if "STOP" in lines else lines
    source = recognise(path, lines, [each for each in LAYOUTS if each.sign]) or _table_or_listing(path, lines)
    headings = source.layout.headings if isinstance(source, Listing) else source.headings
    reader = Reader(path, headings, source)
    events = list(_events(reader, source))
    if isinstance(source, Listing):
        return events, f"read as {source.layout.name}"
    if reader.km_per_unit is None and "depth" in headings:
        _ask_if_metres(path, headings["depth"], [event for event in events if event])
    if "latitude" not in headings and (unused := [each for each in source.header if each not in headings.values()]):
        doubts.append(
            warning(
                f"{path} gives no locations: none of {', '.join(map(repr, unused[:12]))} is known as a latitude or "
                "longitude. If it has them, head the columns with those names."
            )
        )
    used = {name: heading for name, heading in headings.items() if not re.match(r"type|coa|mon.* |.*_type", name)}
    used = {"millisecond" if heading == "ms" and "second" in used else name: heading for name, heading in used.items()}
    return events, columns_used(used) + "; depth is taken as km" * ("depth" in used and reader.km_per_unit is None)


def _table_or_listing(path: Path, lines: Sequence[str]) -> Table | Listing:
    errors = []
    for required, more in _HEADERS:
        try:
            table = Table(
                path, lines, required, {k: v for k, v in {**_OPTIONAL, **more}.items() if k not in required}, _SEVERAL
            )
        except NoHeaderError as error:
            errors.append(error)
            continue
        if ("latitude" in table.headings) != ("longitude" in table.headings):
            raise UserError(f"{path} has a column for only one of latitude and longitude.\nHead both with those names.")
        return table
    if listing := recognise(path, lines, LAYOUTS):
        return listing
    raise errors[0]


def _events(reader: Reader, rows: Iterable[Row]) -> Iterator[Listed | None]:
    """Words below the last event, such as a count or a credit, are no fault."""
    pending, has_events = None, False
    for row in rows:
        try:
            event = reader.event(row.check())
        except UserError as error:
            if not _is_prose(row.cells):
                raise (pending or error) from None
            pending = pending or error
            continue
        if pending:
            raise pending
        has_events = True
        yield event
    if pending and not has_events:
        raise pending


def _is_prose(cells: Mapping[str, str]) -> bool:
    values = " ".join(cells.get(name, "") for name in ("date", "time", "year", "latitude", "longitude", "magnitude"))
    return (
        "time" in cells
        and bool(re.search(r"[A-Za-z]{3}", " ".join(cells.values())))
        and not re.search(r"\d[-/:.]\d", values)
    )


def _ask_if_metres(path: Path, heading: str, events: Sequence[Listed]) -> None:
    """Earthquakes below the crust do not fill a column that is ten times as high as it is wide."""
    located = [(*event.position, event.depth_km) for event in events if event.position and event.depth_km is not None]
    if not located or statistics.median(depth for *_, depth in located) < _CRUST_KM:
        return
    north, east, down = (max(values) - min(values) for values in zip(*located, strict=True))
    wide_km = _KM_PER_DEGREE * math.hypot(north, east * math.cos(math.radians(located[0][0])))
    if down > 10 * wide_km:
        raise UserError(
            f"{path}: is the column {heading!r} in metres or in km? Its values range over {down:g}, under an area "
            f"{wide_km:.2g} km wide.\nHead it depth_m or depth_km."
        )
