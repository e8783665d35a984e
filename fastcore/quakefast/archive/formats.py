"""Any file in, what it holds out. The format is told from the content, never from the name."""

import os
import re
from typing import IO

from quakefast.archive import miniseed, other_formats, sac, win
from quakefast.archive.compression import open_plain
from quakefast.archive.sources import Contents

_NOT_WAVEFORMS = "not a waveform file"
# A longer file has to look like waveforms within this much, before all of it is inflated or shown to ObsPy.
_START_BYTES = 1 << 20
# Knowing the usual strays by sight spares a second of importing each of ObsPy's readers to ask it.
_STRAY = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8|%PDF|(\xef\xbb\xbf)?\s*<[?!A-Za-z]|\0\0\0\x01Bud1|QUAKEFST")
_BUNDLE = re.compile(rb"PK\x03\x04|.{257}ustar", re.DOTALL)


def survey(path: str) -> Contents:
    """Say what a file holds. Raise ValueError, with the reason, if that is no waveform, and OSError if unreadable."""
    file, is_copy, damage = open_plain(path, _START_BYTES)
    with file:
        head = os.pread(file.fileno(), 512, 0)
        if not head:
            raise ValueError(damage or "an empty file")
        if _BUNDLE.match(head):
            raise ValueError("a zip or tar archive: unpack it if it holds waveforms")
        contents, is_long = _own_formats(file), os.fstat(file.fileno()).st_size >= _START_BYTES
        if contents is None and (_STRAY.match(head) or (is_long and not _may_be_another(file))):
            raise ValueError(damage or _NOT_WAVEFORMS)
        if is_copy and is_long:
            whole, _, damage = open_plain(path)
            with whole:
                contents = _own_formats(whole) or other_formats.survey(whole.name)
        elif contents is None:
            contents = other_formats.survey(file.name)
    if contents is None or not contents.spans:
        raise ValueError(damage or _NOT_WAVEFORMS)
    contents.damage = ", and ".join(filter(None, [damage, contents.damage]))
    return contents


def _own_formats(file: IO[bytes]) -> Contents | None:
    return sac.survey(file) or miniseed.survey(file) or win.survey(file)


def _may_be_another(file: IO[bytes]) -> bool:
    start = os.pread(file.fileno(), _START_BYTES, 0)
    # A record of miniSEED 3 can be longer than the start.
    return start.startswith(b"MS\3") or (bool(start.strip(start[:1])) and other_formats.may_start(start))
