"""miniSEED 2 and 3 in; what a file holds, or the samples of a span of time, out.

A survey checks every record, and remembers extents: ranges of bytes free of damage, with the times that they cover.
Reading fetches only the extents that it needs, and unpacks only the records that it needs.
"""

import os
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.channels import channel_id
from quakefast.archive.sources import EXTENT, RATE_TOLERANCE, Contents, Piece, Span, duration_ns, joined, samples_before
from quakefast.compute import vector
from quakefast.timing.times import SECOND_NS

FORMAT = "MSEED"

# An extent is about this long: a fraction of a millisecond to read, and a few hundred bytes of index a day.
_CHUNK_BYTES = 1 << 20
_STEIM = (10, 11)
_TYPES = (np.dtype(np.int32), np.dtype(np.float32), np.dtype(np.float64))
_TYPE_OF_ENCODING = np.zeros(256, np.uint8)
_TYPE_OF_ENCODING[[4, 12, 13, 14]] = 1
_TYPE_OF_ENCODING[5] = 2
_SEED_VOLUME = re.compile(rb"\d{6}V")
_BLANK_RECORDS = re.compile(rb"[\d ]*")

Records = NDArray[Any]
LastExtent = dict[int, tuple[bytes, Records]]


def survey(file: IO[bytes]) -> Contents | None:
    """Say what a file holds, or return None if its start has no sound record."""
    head = os.pread(file.fileno(), 8, 0)
    volume = bool(_SEED_VOLUME.match(head))
    spans: dict[str, list[Span]] = {}
    extents: dict[str, list[tuple[int, int, int, int]]] = {}
    holes = []
    reached = 0
    for base, data, records in _chunks(file):
        if not len(records):
            if not spans and not volume and not head.startswith(b"MS\3"):
                return None
            continue
        starts, stops = records["offset"], records["offset"] + records["size"]
        for first, stop in _ranges(starts[1:] != stops[:-1]):
            # The control headers that open a full SEED volume are not damage.
            if base + starts[first] > reached and not (volume and reached == 0):
                holes.append((reached, base + int(starts[first])))
            reached = base + int(stops[stop - 1])
            for channel, own in _by_channel(data, records[first:stop]).items():
                found = _spans(own)
                spans.setdefault(channel, []).extend(found)
                if found:
                    offset, end = int(own["offset"][0]), int(own["offset"][-1] + own["size"][-1])
                    times = found[0].start_ns, max(span.end_ns for span in found)
                    extents.setdefault(channel, []).append((*times, base + offset, end - offset))
    if not spans:
        return None
    size = os.fstat(file.fileno()).st_size
    return Contents(
        FORMAT,
        {channel: joined(own) for channel, own in spans.items()},
        {channel: np.array(own, EXTENT).tobytes() for channel, own in extents.items()},
        _describe_damage([hole for hole in [*holes, (reached, size)] if not _is_blank(file, *hole)], size),
    )


def read(
    file: IO[bytes], channel: str, extents: bytes, start_ns: int, end_ns: int, last: LastExtent | None = None
) -> list[Piece]:
    """Return a channel's samples within a span. Raise ValueError if the file is not as it was surveyed.

    `last` is kept from one call to the next on the same file, which often needs the same extent again.
    """
    last = {} if last is None else last
    table = np.frombuffer(extents, EXTENT)
    pieces = []
    for _, _, offset, size in table[(table["start_ns"] < end_ns) & (table["end_ns"] > start_ns)].tolist():
        if offset not in last:
            last.clear()
            last[offset] = _read_extent(file, channel, offset, size)
        data, own = last[offset]
        own = _in_order(own[(own["start_ns"] < end_ns) & (_ends_ns(own) > start_ns)])
        if len(own):
            types = _TYPE_OF_ENCODING[own["encoding"]]
            breaks = _breaks(own) | (types[1:] != types[:-1])
            pieces += [_piece(data, own[first:stop], start_ns, end_ns) for first, stop in _ranges(breaks)]
    return pieces


def _read_extent(file: IO[bytes], channel: str, offset: int, size: int) -> tuple[bytes, Records]:
    data = os.pread(file.fileno(), size, offset)
    records, _ = vector.kernels("archive._records").find(data, True, False)
    own = _by_channel(data, records).get(channel)
    if own is None or records["size"].sum() != size:
        raise ValueError("its records have moved")
    return data, own


def _chunks(file: IO[bytes]) -> Iterator[tuple[int, bytes, Records]]:
    """Yield the file's sound records a chunk at a time, with the chunk and its place in the file."""
    base, wanted = 0, _CHUNK_BYTES
    size = os.fstat(file.fileno()).st_size
    while base < size:
        wanted = min(wanted, size - base)
        data = os.pread(file.fileno(), wanted, base)
        final = len(data) < wanted or base + wanted == size
        records, used = vector.kernels("archive._records").find(data, final, True)
        yield base, data, records
        if final:
            return
        base, wanted = base + used, _CHUNK_BYTES if used else 2 * wanted


def _by_channel(data: bytes, records: Records) -> dict[str, Records]:
    """Group the records that hold samples. A channel with none is still listed."""
    hashes = records["name_hash"]
    masks: dict[str, NDArray[np.bool_]] = {}
    for first in [0] if len(hashes) and (hashes == hashes[0]).all() else np.unique(hashes, return_index=True)[1]:
        channel = _channel_at(data, int(records["offset"][first]))
        masks[channel] = (hashes == hashes[first]) | masks.get(channel, False)
    return {channel: records.compress(mask & (records["count"] > 0)) for channel, mask in masks.items()}


def _channel_at(data: bytes, offset: int) -> str:
    if data[offset : offset + 2] != b"MS":
        name = data[offset + 8 : offset + 20].decode("latin-1")
        return channel_id(*(code.replace(" ", "") for code in (name[10:], name[:5], name[5:7], name[7:10])))
    name = data[offset + 40 : offset + 40 + data[offset + 33]].decode(errors="replace")
    codes = name.removeprefix("FDSN:").split("_")
    if not name.startswith("FDSN:") or len(codes) < 4:
        return channel_id("", name, "", "")
    # Band, source and subsource of one letter each are SEED's channel code.
    separator = "" if all(len(code) <= 1 for code in codes[3:]) else "_"
    return channel_id(codes[0], codes[1], codes[2], separator.join(codes[3:]).strip("_"))


def _ends_ns(records: Records) -> NDArray[np.int64]:
    lengths_ns = np.rint(records["count"] * float(SECOND_NS) / records["rate_hz"]).astype(np.int64)
    return np.asarray(records["start_ns"] + lengths_ns)


def _breaks(records: Records) -> NDArray[np.bool_]:
    """Say of each record after the first whether it fails to carry on from the one before."""
    rates = records["rate_hz"]
    torn = np.abs(records["start_ns"][1:] - _ends_ns(records)[:-1]) > SECOND_NS / 2 / rates[:-1]
    return np.asarray(torn | (np.abs(rates[1:] - rates[:-1]) > RATE_TOLERANCE * rates[:-1]))


def _ranges(breaks: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    return pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1])


def _in_order(records: Records) -> Records:
    """Sort records by time, unless that would shuffle two copies of the same time into each other."""
    if (records["start_ns"][1:] > records["start_ns"][:-1]).all():
        return records
    ordered = records.take(np.argsort(records["start_ns"]))
    return ordered if _breaks(ordered).sum() < _breaks(records).sum() else records


def _spans(records: Records) -> list[Span]:
    if not len(records):
        return []
    records = _in_order(records)
    starts, ends, rates = records["start_ns"], _ends_ns(records), records["rate_hz"]
    return joined([Span(int(starts[a]), int(ends[b - 1]), float(rates[a])) for a, b in _ranges(_breaks(records))])


def _piece(data: bytes, records: Records, start_ns: int, end_ns: int) -> Piece:
    samples = np.empty(records["count"].sum(), _TYPES[_TYPE_OF_ENCODING[records["encoding"][0]]])
    decoder = 0 if set(records["encoding"].tolist()).issubset(_STEIM) else _libmseed_decoder()
    if not vector.kernels("archive._records").unpack(data, records, samples.view(np.uint8), samples.itemsize, decoder):
        raise ValueError("a record that was sound is now damaged")
    (first_ns, first_hz, first_count), (last_ns, last_hz, last_count) = (
        (int(record["start_ns"]), float(record["rate_hz"]), int(record["count"])) for record in records[[0, -1]]
    )
    skipped = samples_before(start_ns, first_ns, first_hz, first_count)
    kept = samples_before(end_ns, last_ns, last_hz, last_count)
    return Piece(
        first_ns + duration_ns(skipped, first_hz),
        last_ns + duration_ns(kept, last_hz),
        first_hz,
        samples[skipped : len(samples) - last_count + kept],
    )


def _libmseed_decoder() -> int:
    # Imported here because it takes 40 ms, and most archives are Steim throughout.
    from pymseed.clib import clibmseed, ffi

    return int(ffi.cast("uintptr_t", ffi.addressof(clibmseed, "ms_decode_data")))


def _is_blank(file: IO[bytes], start: int, stop: int) -> bool:
    """Say whether some bytes are only padding, which SEED writes as a sequence number and spaces."""
    return stop - start <= _CHUNK_BYTES and bool(_BLANK_RECORDS.fullmatch(os.pread(file.fileno(), stop - start, start)))


def _describe_damage(holes: list[tuple[int, int]], size: int) -> str:
    if not holes:
        return ""
    lost = sum(stop - start for start, stop in holes)
    if holes[0][1] == size:
        return f"it is cut short or corrupt in its last {lost} bytes"
    return f"{lost} bytes hold no sound record, the first at byte {holes[0][0]}"
