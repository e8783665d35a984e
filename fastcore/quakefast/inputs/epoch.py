"""What any list of stations says of one station or channel, for a stretch of time."""

import unicodedata
from dataclasses import dataclass, field

from quakefast.archive.selection import END_OF_TIME_NS
from quakefast.inputs.coordinates import Position
from quakefast.inputs.remarks import Remark


@dataclass(frozen=True)
class Epoch:
    name: str
    """As the list has it, with dots between codes: `SEP`, `UW.SEP` or `UW.SEP..EHZ`. A channel may be cut short."""
    position: Position | None = None
    elevation_m: float | None = None
    """Of the sensor, so below the ground in a borehole."""
    dip_deg: float | None = None
    start_ns: int = -END_OF_TIME_NS
    end_ns: int = END_OF_TIME_NS
    line: int = 0
    fault: str = ""
    """The message for an entry that cannot be read. It matters only if the station has data."""


@dataclass(frozen=True)
class StationList:
    epochs: list[Epoch]
    remarks: list[Remark] = field(default_factory=list)


def dotted(*codes: str) -> str:
    name = ".".join("" if code.strip() == "--" else code.strip() for code in codes)
    return unicodedata.normalize("NFKC", name).upper().lstrip(".")
