"""Traces in, the parts of them that record ground motion out.

Flat stretches, fills and glitches look alike wherever they occur, so left in they would be the best "repeating
earthquakes" of any archive. Every decision rests on the samples within a few spectrogram windows.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.fills import Ranges, flat_ranges
from quakefast.archive.glitches import glitch_ranges
from quakefast.archive.trace import Trace

# What Earthworm and others write where they have no data.
_NO_DATA = -(2**31)
# A shorter spectrogram window is for sources so small and near that their waves have no coda. With a longer one, a
# bare pulse is a knock on the sensor or a fault of the telemetry.
_BARE_WAVES_BELOW_S = 2.0
# What is left of the data after each cut in turn.
STEPS = "read", "numbers", "moving", "smooth", "live"


@dataclass
class Tally:
    """Nanoseconds left after each of the `STEPS`, within a span. Tallies of spans that meet add up exactly."""

    start_ns: int
    end_ns: int
    left_ns: Counter[str] = field(default_factory=Counter)
    glitches_ns: list[tuple[int, int]] = field(default_factory=list)
    """The start and end of what was cut as a glitch."""

    def list_glitches(self, trace: Trace, first: int, ranges: Ranges) -> None:
        for start, stop in ranges.tolist():
            start_ns, end_ns = trace.time_ns(first + start), trace.time_ns(first + stop)
            if max(start_ns, self.start_ns) < min(end_ns, self.end_ns):
                self.glitches_ns.append((max(start_ns, self.start_ns), min(end_ns, self.end_ns)))

    def add(self, step: str, trace: Trace, first: int, ranges: list[tuple[int, int]]) -> None:
        for start, stop in ranges:
            start_ns, end_ns = trace.time_ns(first + start), trace.time_ns(first + stop)
            self.left_ns[step] += max(min(end_ns, self.end_ns) - max(start_ns, self.start_ns), 0)


def live_traces(traces: Sequence[Trace], flat_s: float, tally: Tally | None = None) -> list[Trace]:
    """Cut out what is not ground motion, and whatever is then left shorter than `flat_s`, the spectrogram window."""
    live = []
    for trace in traces:
        window = max(round(flat_s * trace.rate_hz), 1)
        if tally:
            tally.add("read", trace, 0, [(0, len(trace.samples))])
        for first, stop in _between(_missing(trace.samples), len(trace.samples)):
            moving = smooth = [(0, stop - first)]
            if stop - first >= window:
                samples = np.ascontiguousarray(trace.samples[first:stop])
                flat = flat_ranges(samples, window)
                moving = _between(flat, len(samples))
                glitches = glitch_ranges(samples, window, flat, bare_waves=flat_s < _BARE_WAVES_BELOW_S)
                smooth = _between(np.concatenate([flat, glitches]), len(samples))
                if tally:
                    tally.list_glitches(trace, first, glitches)
            long = [(start, end) for start, end in smooth if end - start >= window]
            live += [trace.part(first + start, first + end) for start, end in long]
            if tally:
                for step, ranges in zip(STEPS[1:], ([(0, stop - first)], moving, smooth, long), strict=True):
                    tally.add(step, trace, first, ranges)
    return live


def _missing(samples: NDArray[Any]) -> Ranges:
    # A NaN fails both comparisons.
    if not len(samples) or (samples.min() > _NO_DATA and (samples.dtype.kind == "i" or samples.max() < np.inf)):
        return np.empty((0, 2), np.int64)
    missing = ~np.isfinite(samples) | (samples == _NO_DATA)
    return np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)


def _between(ranges: Ranges, count: int) -> list[tuple[int, int]]:
    """Return the stretches that no range touches."""
    if not len(ranges):
        return [(0, count)]
    ranges = ranges[np.argsort(ranges[:, 0])]
    starts, stops = np.append(0, np.maximum.accumulate(ranges[:, 1])), np.append(ranges[:, 0], count)
    some = stops > starts
    return list(zip(starts[some].tolist(), stops[some].tolist(), strict=True))
