"""Windows of the archive as it was recorded, for the channels of a run."""

from collections.abc import Sequence
from pathlib import Path

from quakefast.archive.channels import codes_of, station_of
from quakefast.archive.index import load_sources
from quakefast.archive.reading import ChannelReader
from quakefast.archive.trace import Trace
from quakefast.catalog.recording import Used
from quakefast.errors import UserError
from quakefast.inputs.orientation import find_vertical

CODES = "network", "station", "location", "channel"
MINISEED_LENGTHS = 2, 5, 2, 3


class Raw:
    def __init__(self, archive: Path, used: Used) -> None:
        self._used = used
        self._readers = {name: ChannelReader(name, load_sources(archive, name)) for name in used.channels}

    def read(self, channel: str, start_ns: int, end_ns: int) -> list[Trace]:
        return self._readers[channel].read(max(start_ns, self._used.start_ns), min(end_ns, self._used.end_ns))


def header(channel: str) -> dict[str, str]:
    return dict(zip(CODES, codes_of(channel), strict=True))


def check_codes(channels: Sequence[str], lengths: Sequence[int], target: str) -> None:
    """Refuse what a format would cut short without a word, since two channels could then share a name."""
    for channel in channels:
        for (name, code), longest in zip(header(channel).items(), lengths, strict=True):
            if len(code) > longest or not (code.isascii() and code.isprintable()):
                raise UserError(
                    f"{target}: the {name} code of {channel} does not fit the format, which holds {longest} ASCII "
                    "characters.\nChoose another export, or leave the channel out with exclude."
                )


def showing(channels: Sequence[str], station: str, phase: str) -> list[str]:
    """Return a station's verticals for P and its horizontals for S, or all its channels if it has none of those."""
    own = [name for name in channels if station_of(name) == station]
    vertical, _ = find_vertical(own)
    return [name for name in own if (name in vertical) == (phase == "P")] or own
