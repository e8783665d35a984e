"""A raw trace in, band-passed float32 samples on the working grid out.

Sample n of the grid lies n intervals after 1970, for every channel, wherever the raw samples fall.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.filters import polyphase_taps
from quakefast.archive.trace import Trace
from quakefast.compute.aligned import aligned
from quakefast.compute.vector import kernels
from quakefast.timing.times import SECOND_NS


@dataclass(frozen=True)
class Conditioned:
    """Samples from grid sample `first` on. Dividing them by `scale` gives the raw trace's units."""

    first: int
    samples: NDArray[np.float32]
    scale: float


def condition(trace: Trace, band_hz: tuple[float, float], interval_ns: Fraction, first: int, stop: int) -> Conditioned:
    """Return those of the grid samples `first` to `stop` for which the whole filter lies within the trace."""
    taps = polyphase_taps(band_hz, trace.rate_hz, float(SECOND_NS / interval_ns))
    length = taps.shape[1]
    raw_ns = SECOND_NS / Fraction(trace.rate_hz)
    # The filter's first tap is at raw position (n * interval_ns - origin_ns) / raw_ns for grid sample n.
    origin_ns = trace.start_ns + (length // 2 - 1) * raw_ns
    first = max(first, math.ceil(origin_ns / interval_ns))
    stop = min(stop, math.floor((origin_ns + (len(trace.samples) - length) * raw_ns) / interval_ns) + 1)
    out = np.empty(max(stop - first, 0), np.float32)
    if not len(out):
        return Conditioned(first, out, 1.0)

    resampling = kernels("archive._resampling")
    signal = aligned((len(trace.samples),))
    scale = resampling.differences(np.ascontiguousarray(trace.samples), signal)
    position = (first * interval_ns - origin_ns) / raw_ns
    resampling.apply_taps(signal, taps, float(position), float(interval_ns / raw_ns), out)
    return Conditioned(first, out, scale)


def on_grid(
    traces: Sequence[Trace],
    band_hz: tuple[float, float],
    interval_ns: Fraction,
    origin: int,
    count: int,
    span_ns: tuple[int, int],
) -> NDArray[np.float32]:
    """Return `count` grid samples from `origin` on in raw units, with NaN where there is no data or beyond the span."""
    samples = np.full(count, np.nan, np.float32)
    first, stop = (min(max(math.ceil(each / interval_ns), origin), origin + count) for each in span_ns)
    for trace in traces:
        part = condition(trace, band_hz, interval_ns, first, stop)
        samples[part.first - origin :][: len(part.samples)] = part.samples / np.float64(part.scale)
    return samples
