"""A channel's SAC files in, the epochs that their headers state out."""

import os
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

from quakefast.archive import sac
from quakefast.archive.compression import open_plain
from quakefast.archive.sources import Source
from quakefast.inputs.epoch import Epoch

_UNSET = -12345
# Places among the header's 70 floats, and the byte at which its version stands.
_STLA, _STLO, _STEL, _STDP, _CMPINC = 31, 32, 33, 34, 58
_VERSION_AT = 304


def sac_epochs(name: str, sources: Sequence[Source]) -> Iterator[Epoch]:
    """Years of files need not all be opened: only those that halve the time between two that differ."""
    files = [source for source in sources if source.format == sac.FORMAT]

    @cache
    def stated(at: int) -> Epoch:
        return _stated(name, files[at].path)

    def changes(first: int, last: int) -> Iterator[int]:
        if stated(first) != stated(last):
            middle = (first + last) // 2
            yield from [last] if middle == first else [*changes(first, middle), *changes(middle, last)]

    if files:
        # A station can come back to where it was, so a few files in between are looked at in any case.
        looked = sorted({(len(files) - 1) * part // 8 for part in range(9)})
        firsts = [0, *(at for pair in pairwise(looked) for at in changes(*pair))]
        for first, stop in zip(firsts, [*firsts[1:], len(files)], strict=True):
            end_ns = max(source.spans[-1].end_ns for source in files[first:stop])
            yield replace(stated(first), start_ns=files[first].spans[0].start_ns, end_ns=end_ns)


def _stated(name: str, path: str) -> Epoch:
    try:
        with open_plain(path).file as file:
            header = os.pread(file.fileno(), _VERSION_AT + 4, 0)
        order = "<" if 1 <= struct.unpack_from("<i", header, _VERSION_AT)[0] <= 7 else ">"
        floats = struct.unpack_from(f"{order}70f", header)
    except (OSError, struct.error):
        # The job that reads its samples reports a file that has gone.
        return Epoch(name)
    latitude, longitude, ground_m, depth_m, from_up_deg = (
        round(floats[at], 5) if abs(floats[at]) < -_UNSET else None for at in (_STLA, _STLO, _STEL, _STDP, _CMPINC)
    )
    position = None
    if latitude is not None and longitude is not None and abs(latitude) <= 90 and (latitude or longitude):
        position = latitude, longitude - 360 * (longitude > 180)
    elevation_m = None if ground_m is None else ground_m - (depth_m or 0)
    return Epoch(name, position, elevation_m, None if from_up_deg is None else from_up_deg - 90)
