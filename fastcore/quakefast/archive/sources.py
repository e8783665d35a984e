"""What the index knows of a file, and the pieces of waveform that the readers of each format give."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.trace import Trace
from quakefast.timing.times import SECOND_NS

# Rates this close are one rate, stated with more or less care. libmseed draws the line in the same place.
RATE_TOLERANCE = 1e-4
# Beyond these years, times overflow 64 bits.
END_OF_TIME_NS = 9 * 10**18
# A range of a file's bytes, with the times that it covers.
EXTENT = np.dtype([("start_ns", "<i8"), ("end_ns", "<i8"), ("offset", "<i8"), ("size", "<i8")])


class Span(NamedTuple):
    """Continuous data, up to but not including `end_ns`."""

    start_ns: int
    end_ns: int
    rate_hz: float


class Source(NamedTuple):
    """One file's share of one channel. `extents` tells a reader of miniSEED or WIN which bytes hold which times."""

    path: str
    size: int
    mtime_ns: int
    format: str
    spans: tuple[Span, ...]
    extents: bytes = b""
    # The file states no network code, and its channel has taken that of the same station in other files.
    network_lent: bool = False
    # The channel's id in the file, where the settings have named it.
    stated: str = ""
    # What the settings add to the file's times. The spans have it already, and the extents do not.
    shift_ns: int = 0
    # Only the samples within these times, as the file states them, are used.
    limits_ns: tuple[int, ...] = ()

    def between(self, start_ns: int, end_ns: int) -> "Source | None":
        """Return the part that lies within a span of corrected time, if any does."""
        spans = tuple(
            Span(max(span.start_ns, start_ns), min(span.end_ns, end_ns), span.rate_hz)
            for span in self.spans
            if span.start_ns < end_ns and span.end_ns > start_ns
        )
        if spans in (self.spans, ()):
            return self if spans else None
        limits_ns = spans[0].start_ns - self.shift_ns, max(span.end_ns for span in spans) - self.shift_ns
        return self._replace(spans=spans, limits_ns=limits_ns)

    def stamp(self) -> list[Any]:
        """Return what changes when these samples may have. An archive can be moved, so the folder is left out."""
        corrections = [self.stated, self.shift_ns, list(self.limits_ns)]
        return [self.path.rpartition("/")[2], self.size, self.mtime_ns, *(corrections if any(corrections) else [])]


class Note(NamedTuple):
    """Why a file, or one channel of it, was left out in whole or in part."""

    path: str
    channel: str
    reason: str


@dataclass
class Contents:
    """Every channel in a file, seismic or not. One with no waveform has no spans."""

    format: str
    spans: dict[str, list[Span]]
    extents: dict[str, bytes] = field(default_factory=dict)
    damage: str = ""


class Piece(NamedTuple):
    """Samples that one file holds without a break. The end comes from the last time stamp, not from their count."""

    start_ns: int
    end_ns: int
    rate_hz: float
    samples: NDArray[Any]

    @classmethod
    def of(cls, trace: Trace) -> "Piece":
        return cls(trace.start_ns, trace.time_ns(len(trace.samples)), trace.rate_hz, trace.samples)


def spans_of(sources: Sequence[Source]) -> NDArray[np.int64]:
    return np.array([span[:2] for source in sources for span in source.spans], np.int64).reshape(-1, 2)


def cut(trace: Trace, start_ns: int, end_ns: int) -> Piece:
    first, stop = (
        samples_before(time, trace.start_ns, trace.rate_hz, len(trace.samples)) for time in (start_ns, end_ns)
    )
    # A copy, so that nothing the caller does to it reaches a later call.
    return Piece(trace.time_ns(first), trace.time_ns(stop), trace.rate_hz, trace.samples[first:stop].copy())


def duration_ns(count: int, rate_hz: float) -> int:
    return round(count * SECOND_NS / rate_hz)


def samples_before(time_ns: int, start_ns: int, rate_hz: float, count: int) -> int:
    """Return how many of `count` samples lie before a time."""
    nearest = min(max(round((time_ns - start_ns) * rate_hz / SECOND_NS), 0), count)
    return min(nearest + (start_ns + duration_ns(nearest, rate_hz) < time_ns), count)


def joined(spans: list[Span]) -> list[Span]:
    """Sort spans, and make one of those at the same rate that overlap or meet within half a sample."""
    result: list[Span] = []
    for span in sorted(spans):
        last = result[-1] if result else None
        if last and same_rate(last.rate_hz, span.rate_hz) and span.start_ns - last.end_ns <= slack_ns(last.rate_hz):
            result[-1] = last._replace(end_ns=max(last.end_ns, span.end_ns))
        else:
            result.append(span)
    return result


def slack_ns(rate_hz: float) -> float:
    """Return half a sample: time stamps that agree this well leave no room for a missing one."""
    return SECOND_NS / 2 / rate_hz


def same_rate(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) <= RATE_TOLERANCE * one_hz


def rate_from_float32(interval_s: float) -> float:
    """Return the round rate that an interval stored in 32 bits stands for, if there is one.

    Taken as it stands, the float32 nearest to 0.01 s would drift by 0.7 s a year. Some writers miss it by one step.
    """
    step = float(np.spacing(np.float32(interval_s)))
    for digits in range(1, 6):
        for rate_hz in (float(f"{1 / interval_s:.{digits}g}"), 1 / float(f"{interval_s:.{digits}g}")):
            if abs(1 / rate_hz - interval_s) <= 1.5 * step:
                return rate_hz
    return 1 / interval_s
