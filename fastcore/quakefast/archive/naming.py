"""Channels that state no station, and the user's names for them, in; their ids out.

WIN, SEG-Y and SEG-2 files only number their channels. Until it is named, such a channel has the id `_._..NUMBER`.
"""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from quakefast.archive.channels import channel_id, codes_of
from quakefast.errors import UserError

# A row of a WIN channel table: number, whether it is recorded, delay, station, component, and four more to the unit.
_ROW = re.compile(r"([0-9A-Fa-f]{1,4})\s+\d+\s+\S+\s+(\S+)\s+(\S+)(?:(?:\s+\S+){3}\s+(\S+))?")
# Tiltmeters, barometers and thermometers share the tables.
_OTHER_UNITS = "rad", "pa", "hpa", "deg"


def read_channel_table(path: Path) -> dict[str, str]:
    """Return the id for each number of a WIN or Hi-net channel table. It is empty for what is not ground motion."""
    try:
        content = path.expanduser().read_bytes()
    except OSError as error:
        raise UserError(f"channel_table: {path} cannot be read: {error.strerror}.\nCorrect its path.") from None
    # Only the places' names, which are not used, are Japanese, in one of several encodings.
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    table: dict[str, str] = {}
    for number, line in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1):
        if not line or line.startswith("#"):
            continue
        if not (row := _ROW.match(line)):
            raise UserError(
                f"{path}, line {number}: this is not a row of a WIN channel table.\nA row starts with the channel's "
                "number in hexadecimal, a flag, a delay, the station and the component: 3e83 1 0 N.NNMH U"
            )
        channel = "" if (row[4] or "").lower().startswith(_OTHER_UNITS) else channel_id("", row[2], "", row[3])
        if table.setdefault(row[1].upper().zfill(4), channel) != channel:
            raise UserError(
                f"{path}, line {number}: channel {row[1]} has another name further up.\n"
                "Keep the row that holds for the time of the data."
            )
    if not table:
        raise UserError(f"channel_table: {path} lists no channel.\nGive the table that came with the data.")
    return table


def is_nameless(channel: str) -> bool:
    return channel.split(".")[1] == "_"


def matching_key(path: str, channel: str, names: Mapping[str, str]) -> str | None:
    """Return the first of the keys, `NUMBER` or `FILES:NUMBER`, that fits. Those that name files come first."""
    number = codes_of(channel)[3].lstrip("0")
    for key in sorted(names, key=lambda key: ":" not in key):
        files, _, wanted = key.rpartition(":")
        if fnmatchcase(number, wanted.strip().upper().lstrip("0")) and (
            not files or fnmatchcase(f"/{path}", f"*/{files.strip().removeprefix('/')}")
        ):
            return key
    return None
