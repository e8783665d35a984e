"""Binary SAC in either byte order in; what a file holds, or the samples of a span of time, out.

ObsPy can only read a SAC file whole, and rounds its interval to microseconds, which turns 128 Hz into 128.008 Hz.
"""

import math
import os
import struct
from datetime import datetime, timedelta
from typing import IO, NamedTuple

import numpy as np

from quakefast.archive.channels import channel_id
from quakefast.archive.sources import Contents, Piece, Span, duration_ns, rate_from_float32, samples_before
from quakefast.timing.times import to_ns

FORMAT = "SAC"

_HEADER_BYTES = 632
_FOOTER_BYTES = 176
_UNSET = -12345
_TIME_SERIES = 1


class _Header(NamedTuple):
    byte_order: str
    channel: str
    start_ns: int
    rate_hz: float
    stated: int
    present: int


def survey(file: IO[bytes]) -> Contents | None:
    """Say what a file holds, or return None if it is not SAC. Raise ValueError if it is SAC but no waveform."""
    header = _header(file)
    if header is None:
        return None
    span = Span(header.start_ns, header.start_ns + duration_ns(header.present, header.rate_hz), header.rate_hz)
    damage = f"it is cut short after {header.present} of {header.stated} samples" * (header.present < header.stated)
    return Contents(FORMAT, {header.channel: [span] if header.present else []}, damage=damage)


def read(file: IO[bytes], start_ns: int, end_ns: int) -> list[Piece]:
    header = _header(file)
    if header is None:
        raise ValueError("it is no longer SAC")
    first, stop = (samples_before(time, header.start_ns, header.rate_hz, header.present) for time in (start_ns, end_ns))
    data = os.pread(file.fileno(), 4 * (stop - first), _HEADER_BYTES + 4 * first)
    samples = np.frombuffer(data, f"{header.byte_order}f4").astype(np.float32)
    first_ns, stop_ns = (header.start_ns + duration_ns(count, header.rate_hz) for count in (first, stop))
    return [Piece(first_ns, stop_ns, header.rate_hz, samples)]


def _header(file: IO[bytes]) -> _Header | None:
    data = os.pread(file.fileno(), _HEADER_BYTES, 0)
    if len(data) < _HEADER_BYTES:
        return None
    for order in "<>":
        integers = struct.unpack_from(f"{order}40i", data, 280)
        version, count, kind, even = integers[6], integers[9], integers[15], integers[35]
        interval_s, begin_s = struct.unpack_from(f"{order}f16xf", data)
        # SAC has no signature, so several fields have to make sense at once. Some Fortran compilers write true as -1.
        dated = integers[1] == _UNSET or 0 <= integers[1] <= 366
        if 1 <= version <= 7 and count >= 0 and 1e-8 < interval_s < 1e6 and even in (-1, 0, 1, _UNSET) and dated:
            break
    else:
        return None
    if kind not in (_TIME_SERIES, _UNSET) or even == 0:
        raise ValueError("it is SAC, but not an evenly sampled time series")

    rate_hz = rate_from_float32(interval_s)
    # Version 7 repeats the interval and the start in 64 bits, after the samples.
    footer = os.pread(file.fileno(), _FOOTER_BYTES, _HEADER_BYTES + 4 * count) if version == 7 else b""
    if len(footer) == _FOOTER_BYTES:
        exact_s, begin_s = struct.unpack_from(f"{order}2d", footer)
        if exact_s != interval_s and math.isclose(exact_s, interval_s, rel_tol=1e-6):
            rate_hz = 1 / exact_s
    station, location, code, network = (_text(data, offset) for offset in (440, 464, 600, 608))
    present = min(count, (os.fstat(file.fileno()).st_size - _HEADER_BYTES) // 4)
    start_ns = _start_ns(integers[:6], begin_s)
    return _Header(order, channel_id(network, station, location, code), start_ns, rate_hz, count, present)


def _text(data: bytes, offset: int) -> str:
    text = data[offset : offset + 8].split(b"\0")[0].decode("latin-1").strip()
    return "" if text == str(_UNSET) else text


def _start_ns(reference: tuple[int, ...], begin_s: float) -> int:
    year, day, hour, minute, second, millisecond = reference
    if _UNSET in reference:
        raise ValueError("it is SAC with no reference time")
    # Rounding to microseconds takes out the noise of a float32.
    seconds = second + (0 if begin_s == _UNSET else begin_s)
    since = timedelta(days=day - 1, hours=hour, minutes=minute, seconds=seconds, milliseconds=millisecond)
    return to_ns(datetime(year + 1900 if year < 100 else year, 1, 1) + since)
