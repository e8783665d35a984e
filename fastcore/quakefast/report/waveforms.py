"""Channels and windows of time in, band-passed counts from the archive out, all at one rate."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.conditioning import condition
from quakefast.archive.filters import longest_reach_s
from quakefast.archive.index import load_sources
from quakefast.archive.reading import ChannelReader
from quakefast.archive.trace import Trace
from quakefast.compute.parallel import for_each
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS

Samples = NDArray[np.floating[Any]]
Band = Sequence[float]

_SAMPLES_A_CYCLE = 2.5
# Windows with less than this between them are read as one, which is quicker. In samples, as is the longest such read.
_BRIDGED, _LONGEST_READ = 2_000, 200_000
_NO_DATA = -(2**31)


class Window(NamedTuple):
    """Sample n of any channel lies n intervals after 1970."""

    channel: str
    first: int
    length: int


class Waveforms:
    def __init__(
        self, archive: Path, band_hz: Band, bands: Mapping[str, Band], samples_a_cycle: float = _SAMPLES_A_CYCLE
    ) -> None:
        """`bands` are those of the channels that do not have the run's `band_hz`."""
        self._archive, self.band_hz, self._bands = archive, band_hz, bands
        self.interval_ns = round(SECOND_NS / samples_a_cycle / max(high for _, high in (band_hz, *bands.values())))
        self.rate_hz = SECOND_NS / self.interval_ns

    def band_of(self, channel: str) -> tuple[float, float]:
        low, high = self._bands.get(channel, self.band_hz)
        return low, high

    def window(self, channel: str, start_ns: int, end_ns: int) -> Window:
        return Window(channel, start_ns // self.interval_ns, (end_ns - start_ns) // self.interval_ns)

    def read(self, windows: Sequence[Window], threads: int = 1) -> dict[Window, Samples]:
        """NaN stands for no data. Each channel is read in order of time, so no file is unpacked twice."""
        by_channel = defaultdict[str, list[Window]](list)
        for window in sorted(set(windows)):
            by_channel[window.channel].append(window)
        return {
            key: part for found in for_each(self._read_channel, by_channel.values(), threads) for key, part in found
        }

    def _read_channel(self, windows: Sequence[Window]) -> list[tuple[Window, Samples]]:
        channel, found = windows[0].channel, []
        reader, band = ChannelReader(channel, load_sources(self._archive, channel)), self.band_of(channel)
        pad_ns = math.ceil(longest_reach_s(band) * SECOND_NS)
        for first, stop, group in _grouped(windows):
            samples = np.full(stop - first, np.nan, np.float32)
            for trace in _numbers(reader.read(first * self.interval_ns - pad_ns, stop * self.interval_ns + pad_ns)):
                part = condition(trace, band, Fraction(self.interval_ns), first, stop)
                samples[part.first - first :][: len(part.samples)] = part.samples / np.float64(part.scale)
            found += [(each, samples[each.first - first :][: each.length].copy()) for each in group]
        return found


def _grouped(windows: Sequence[Window]) -> Iterator[tuple[int, int, list[Window]]]:
    group, stop = list[Window](), 0
    for window in windows:
        if group and (window.first > stop + _BRIDGED or stop - group[0].first > _LONGEST_READ):
            yield group[0].first, stop, group
            group = []
        stop = max(stop, window.first + window.length) if group else window.first + window.length
        group.append(window)
    yield group[0].first, stop, group


def _numbers(traces: Sequence[Trace]) -> Iterator[Trace]:
    """Flat stretches and glitches stay, since they may be why an event was missed."""
    for trace in traces:
        valid = np.isfinite(trace.samples) & (trace.samples != _NO_DATA)
        if valid.all():
            yield trace
        else:
            yield from (trace.part(*run) for run in coverage.runs_of(np.flatnonzero(valid)).tolist())
