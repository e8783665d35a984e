"""The archive and a span of time in, every channel at its recorded rate out, for finding and timing onsets.

The filter is causal. The stored records' is not, and rings for a second ahead of a strong wave. Each channel is given
in the run's band and, if it was recorded fast enough, in the band above. The smallest earthquakes stand furthest above
the noise there, and so does any that falls in the coda of a larger one.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from quakefast.archive.index import load_sources
from quakefast.archive.liveness import live_traces
from quakefast.archive.reading import ChannelReader
from quakefast.archive.trace import Trace
from quakefast.compute.vector import kernels
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms.grid import Component, Floats, Grid, Integers, Samples, top_above_hz

P, S = 0, 1
PHASES = "P", "S"
# The band above reaches this many times the high corner.
_ABOVE = 3.0
# The filter has settled after this many periods of the low corner.
_SETTLING_CYCLES = 4
# Samples a cycle of the high corner, beyond which a faster record adds nothing.
_FINEST = 25


@dataclass(frozen=True)
class Sensors:
    """For each station, the rate at which it is read, and the channels that serve for P and for S.

    P is taken from the verticals and S from the horizontals, or from whatever a station has if it lacks those.
    """

    rate_hz: Sequence[float]
    channels: Sequence[tuple[Sequence[int], Sequence[int]]]

    def tells_phases(self, station: int) -> bool:
        return self.channels[station][P] != self.channels[station][S]


@dataclass(frozen=True)
class Recorded:
    """Each channel's (band, sample) from `start_s` on, at its station's rate, with NaN where there is no live data."""

    start_s: float
    duration_s: float
    samples: Sequence[Samples]
    sensors: Sensors


class Recorder:
    """Reads windows of the whole network. Threads may share one."""

    def __init__(self, archive: Path, grid: Grid, vertical: Collection[str]) -> None:
        sources = [load_sources(archive, each.name) for each in grid.components]
        self.grid = grid
        self._readers = [ChannelReader(each.name, own) for each, own in zip(grid.components, sources, strict=True)]
        rates_hz = [max(span.rate_hz for source in own for span in source.spans) for own in sources]
        rate_hz, channels = list[float](), list[tuple[list[int], list[int]]]()
        for station in range(len(grid.stations)):
            own = np.flatnonzero(grid.station == station).tolist()
            upright = [number for number in own if grid.components[number].name in vertical]
            rate_hz.append(max(min(rates_hz[number], _FINEST * grid.components[number].high_hz) for number in own))
            channels.append((upright or own, [number for number in own if number not in upright] or own))
        self.sensors = Sensors(rate_hz, channels)

    def read(self, start_s: float, duration_s: float, stations: Integers | None = None) -> Recorded:
        """With `stations`, the others have no data."""
        rows = list[Samples]()
        for reader, each, station in zip(self._readers, self.grid.components, self.grid.station, strict=True):
            rate_hz = self.sensors.rate_hz[station]
            row = np.full((len(_bands_hz(each, rate_hz)), math.ceil(duration_s * rate_hz)), np.nan, np.float32)
            pad_s = _SETTLING_CYCLES / each.low_hz + 2 * each.flat_s
            start_ns = max(round((start_s - pad_s) * SECOND_NS), each.start_ns)
            end_ns = min(round((start_s + duration_s + pad_s) * SECOND_NS), each.end_ns)
            wanted = stations is None or station in stations
            for trace in live_traces(reader.read(start_ns, end_ns), each.flat_s) if wanted else ():
                _place(trace, each, start_s, rate_hz, row)
            self.grid.turn_upright(len(rows), row, start_s, rate_hz)
            rows.append(row)
        return Recorded(start_s, duration_s, rows, self.sensors)


def _bands_hz(component: Component, rate_hz: float) -> list[tuple[float, float]]:
    high_hz = component.high_hz
    above = [(high_hz, _ABOVE * high_hz)] if top_above_hz(high_hz, _ABOVE, rate_hz) else []
    return [(component.low_hz, high_hz), *above]


def _place(trace: Trace, component: Component, start_s: float, rate_hz: float, rows: Samples) -> None:
    """Filter a trace, and write it into rows that start at `start_s`, interpolating between its samples."""
    origin, step = (start_s - trace.start_ns / SECOND_NS) * trace.rate_hz, trace.rate_hz / rate_hz
    first = max(math.ceil((_SETTLING_CYCLES / component.low_hz * trace.rate_hz - origin) / step), 0)
    stop = min(math.floor((len(trace.samples) - 2 - origin) / step), rows.shape[1])
    if first < stop:
        bands_hz = _bands_hz(component, trace.rate_hz)[: len(rows)]
        samples, sections = np.ascontiguousarray(trace.samples), _design(bands_hz[0], bands_hz[-1], trace.rate_hz)
        kernels("waveforms._filtering").band_pass(samples, sections, origin, step, first, stop, rows[: len(bands_hz)])


@lru_cache(maxsize=64)
def _design(lower_hz: tuple[float, float], upper_hz: tuple[float, float], rate_hz: float) -> Floats:
    """Return Butterworth filters for two bands, as the kernel takes them. Importing `scipy.signal` would take a second.

    The low corner has four poles, against the microseism. The high one has two, so that an onset stays sharp.
    """
    low_hz, high_hz = np.array([lower_hz, upper_hz]).T
    k = np.tan(np.pi / rate_hz * np.array([low_hz, low_hz, np.minimum(high_hz, 0.45 * rate_hz)]))
    damping = 2 * np.cos(np.pi * np.array([[1 / 8], [3 / 8], [1 / 4]])) * k
    high_pass, a0 = np.array([[True] * 2, [True] * 2, [False] * 2]), 1 + damping + k**2
    zeros = np.where(high_pass, 1, k**2) / a0, np.where(high_pass, -2, 2)
    return np.stack([*zeros, 2 * (k**2 - 1) / a0, (1 - damping + k**2) / a0], axis=1)
