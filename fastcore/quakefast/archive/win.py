"""WIN and Hi-net's WIN32 in; what a file holds, or the samples of a span of time, out.

A file is a row of frames, usually of a second, each with its own time and a block for each channel. ObsPy reads no
WIN32, and closes up the seconds that a channel of WIN lacks, which puts all that follows at the wrong time.
"""

import os
from collections.abc import Iterator
from datetime import datetime
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.channels import channel_id
from quakefast.archive.sources import EXTENT, Contents, Piece, Span, cut, joined
from quakefast.archive.trace import Trace
from quakefast.timing.times import SECOND_NS, to_ns

WIN, WIN32 = FORMATS = "WIN", "WIN32"

_CHUNK_BYTES = 1 << 20
# 65,536 channels of 100 samples would take 27 MB.
_LARGEST_FRAME_BYTES = 32 << 20
_WIN32_OPENING = bytes(4)
# Half-bytes that a value takes, for each code of width. The last code gives samples, and the others differences.
_NIBBLES = np.array([1, 2, 4, 6, 8, 8])
_PLAIN_SAMPLES = 5
_BLOCK = np.dtype([(name, np.int64) for name in ("start_ns", "end_ns", "code", "width", "count", "offset")])

Blocks = NDArray[Any]


class _Frame(NamedTuple):
    """The times of a frame, and the bytes of its blocks."""

    start_ns: int
    end_ns: int
    first: int
    stop: int


def survey(file: IO[bytes]) -> Contents | None:
    """Say what a file holds, or return None if it does not start with a sound frame."""
    form, size = WIN32 if os.pread(file.fileno(), 4, 0) == _WIN32_OPENING else WIN, os.fstat(file.fileno()).st_size
    spans: dict[str, list[Span]] = {}
    extents: dict[str, list[tuple[int, int, int, int]]] = {}
    reached = lost = 0
    for offset, data, frames in _chunks(file, form):
        blocks, sound = _blocks(data, frames, form)
        if not offset and not sound[0]:
            return None
        reached, lost = offset + frames[-1].stop, lost + int(np.count_nonzero(~sound))
        blocks = blocks[np.argsort(blocks["code"], kind="stable")]
        for own in np.split(blocks, np.flatnonzero(np.diff(blocks["code"])) + 1) if len(blocks) else []:
            channel = _channel(int(own["code"][0]))
            spans.setdefault(channel, []).extend(_span(run) for run in _runs(own))
            extent = int(own["start_ns"].min()), int(own["end_ns"].max()), offset, frames[-1].stop
            extents.setdefault(channel, []).append(extent)
    if not spans:
        return None
    damage = [f"{lost} of its seconds are corrupt"] * bool(lost)
    if os.pread(file.fileno(), _CHUNK_BYTES, reached).strip(b"\0") or size - reached > _CHUNK_BYTES:
        damage.append(f"it is cut short or corrupt in its last {size - reached} bytes")
    return Contents(
        form,
        {channel: joined(own) for channel, own in spans.items()},
        {channel: np.array(own, EXTENT).tobytes() for channel, own in extents.items()},
        ", and ".join(damage),
    )


def read(file: IO[bytes], form: str, channel: str, extents: bytes, start_ns: int, end_ns: int) -> list[Piece]:
    """Return a channel's samples within a span. Raise ValueError if the file is not as it was surveyed."""
    table, pieces = np.frombuffer(extents, EXTENT), []
    for _, _, offset, size in table[(table["start_ns"] < end_ns) & (table["end_ns"] > start_ns)].tolist():
        data = os.pread(file.fileno(), size, offset)
        frames = list(_frames(data, form))
        if not frames or frames[-1].stop != size:
            raise ValueError("its frames have moved")
        blocks, _ = _blocks(data, [each for each in frames if each.start_ns < end_ns and each.end_ns > start_ns], form)
        for run in _runs(blocks[blocks["code"] == int(channel.rpartition(".")[2], 16)]):
            span = _span(run)
            pieces.append(cut(Trace(span.start_ns, span.rate_hz, _samples(data, run)), start_ns, end_ns))
    return pieces


def _channel(code: int) -> str:
    return channel_id("", "", "", f"{code:04X}")


def _chunks(file: IO[bytes], form: str) -> Iterator[tuple[int, bytes, list[_Frame]]]:
    """Yield whole frames a chunk at a time, with the chunk's place in the file, until there is no sound header."""
    offset = 0
    while first := _frame(os.pread(file.fileno(), 32, offset), 0, form):
        data = os.pread(file.fileno(), max(_CHUNK_BYTES, first.stop), offset)
        if not (frames := list(_frames(data, form))):
            return
        yield offset, data, frames
        offset += frames[-1].stop


def _frames(data: bytes, form: str) -> Iterator[_Frame]:
    at = 0
    while (frame := _frame(data, at, form)) and frame.stop <= len(data):
        yield frame
        at = frame.stop


def _frame(data: bytes, at: int, form: str) -> _Frame | None:
    if form == WIN32:
        # Files that were joined end to end keep their openings.
        at += 4 * data.startswith(_WIN32_OPENING, at)
        digits, first = data[at : at + 8].hex(), at + 16
        length_ns = int.from_bytes(data[at + 8 : at + 12]) * SECOND_NS // 10
        stop = first + int.from_bytes(data[at + 12 : first])
    else:
        digits, first, length_ns = data[at + 4 : at + 10].hex(), at + 10, SECOND_NS
        digits, stop = f"{19 if digits >= '70' else 20}{digits}00", at + int.from_bytes(data[at : at + 4])
    if not (len(digits) == 16 and digits.isdecimal() and digits[:2] in ("19", "20")):
        return None
    if not (0 <= stop - first <= _LARGEST_FRAME_BYTES and 0 < length_ns <= 3600 * SECOND_NS):
        return None
    month, day, hour, minute, second, hundredths = (int(digits[place : place + 2]) for place in range(4, 16, 2))
    try:
        start_ns = to_ns(datetime(int(digits[:4]), month, day, hour, minute))
    except ValueError:
        return None
    start_ns += second * SECOND_NS + hundredths * SECOND_NS // 100
    return _Frame(start_ns, start_ns + length_ns, first, stop) if second <= 60 else None


def _blocks(data: bytes, frames: list[_Frame], form: str) -> tuple[Blocks, NDArray[np.bool_]]:
    """Return the blocks of the sound frames, which are those that their blocks fill exactly, and which those are."""
    raw = np.frombuffer(data + bytes(8), np.uint8)
    starts_ns, ends_ns, at, stops = np.array(frames, np.int64).reshape(-1, 4).T.copy()
    found, owners = [np.empty(0, _BLOCK)], [np.empty(0, np.int64)]
    # A block's length is known only from its header, so take the first of every frame, then the second, and so on.
    while len(rows := np.flatnonzero(at < stops)):
        # WIN32 puts the codes of an organisation and a network first.
        header = at[rows] + 2 * (form == WIN32)
        high, low, size, count = (raw[header + byte].astype(np.int64) for byte in range(4))
        width, count = size >> 4, (size & 15) << 8 | count
        after = header + 8 + (_NIBBLES.take(width, mode="clip") * (count - 1) + 1) // 2
        at[rows] = np.where((width < len(_NIBBLES)) & (count > 0), after, stops[rows] + 1)
        columns = [starts_ns[rows], ends_ns[rows], high << 8 | low, width, count, header + 4]
        found.append(np.stack(columns, axis=1).view(_BLOCK)[:, 0])
        owners.append(rows)
    sound, owner = at == stops, np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    return np.concatenate(found)[order[sound[owner[order]]]], sound


def _runs(blocks: Blocks) -> list[Blocks]:
    """Split one channel's blocks where the time jumps or the rate changes."""
    breaks = (blocks["start_ns"][1:] != blocks["end_ns"][:-1]) | (np.diff(blocks["count"]) != 0)
    breaks |= np.diff(blocks["end_ns"] - blocks["start_ns"]) != 0
    return np.split(blocks, np.flatnonzero(breaks) + 1) if len(blocks) else []


def _span(run: Blocks) -> Span:
    start_ns, end_ns = int(run["start_ns"][0]), int(run["end_ns"][-1])
    return Span(start_ns, end_ns, int(run["count"].sum()) * SECOND_NS / (end_ns - start_ns))


def _samples(data: bytes, run: Blocks) -> NDArray[np.int32]:
    raw, count = np.frombuffer(data, np.uint8), int(run["count"][0])
    samples = np.empty((len(run), count), np.int32)
    for width in np.unique(run["width"]).tolist():
        offsets = run["offset"][rows := run["width"] == width]
        values = np.hstack([_integers(raw, offsets, 1, 8), _integers(raw, offsets + 4, count - 1, _NIBBLES[width])])
        samples[rows] = values if width == _PLAIN_SAMPLES else np.cumsum(values, axis=1)
    return samples.ravel()


def _integers(raw: NDArray[np.uint8], offsets: NDArray[np.int64], count: int, nibbles: int) -> NDArray[np.int64]:
    """Return a row of signed, big-endian integers of so many half-bytes from each offset."""
    packed = raw[offsets[:, None] + np.arange((count * nibbles + 1) // 2)].astype(np.int64)
    if nibbles == 1:
        values = np.stack([packed >> 4, packed & 15], axis=2).reshape(len(offsets), -1)[:, :count]
    else:
        values = packed.reshape(len(offsets), count, nibbles // 2) @ (256 ** np.arange(nibbles // 2)[::-1])
    sign = 1 << (4 * nibbles - 1)
    return np.asarray((values ^ sign) - sign)
