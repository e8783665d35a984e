"""The one grid of samples on which all channels are compared. Sample n lies n intervals after 1970.

From here on, times are seconds since 1970 as floats, which resolve a quarter of a microsecond.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.channels import station_of
from quakefast.timing.times import SECOND_NS

# These hold float32, but NumPy's types do not follow it through transforms and roots.
Samples = NDArray[np.floating[Any]]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Rows = NDArray[np.void]

ROW = 256
"""Samples of one channel that are stored together. Windows are read in multiples of it."""
CHUNK = 360 * ROW
"""Samples that are whitened, searched and given a threshold together: 61 minutes at 25 samples/s. Chunks are counted
from 1970, so neither the partitions nor data elsewhere can change what is found in one."""
# A digitiser leaves the frequencies up to this share of its rate. Those above a band are used if they reach this
# multiple of its high corner.
_USABLE_SHARE, _LEAST_ABOVE = 0.4, 1.5


@dataclass(frozen=True)
class Component:
    """A channel, its band, the flat stretch that counts as dead, and the span of time that the run may use."""

    name: str
    low_hz: float
    high_hz: float
    flat_s: float
    start_ns: int
    end_ns: int


class Reversal(NamedTuple):
    """A span of time in which a station's polarity was the opposite of what it was at first."""

    station: int
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Grid:
    """`components` are in order of station. There are `step_samples` samples in `step_ns`."""

    components: Sequence[Component]
    step_ns: int
    step_samples: int
    given_scale: float | None = None
    """That of the run's band, if this is the grid of the octave above it."""
    reversals: Sequence[Reversal] = ()

    @classmethod
    def from_meta(cls, meta: dict[str, Any]) -> "Grid":
        components = [Component(name, *alike) for names, alike in meta["components"] for name in names]
        return cls(components, *meta["step"])

    def to_meta(self) -> dict[str, Any]:
        """Channels with the same settings share an entry, since a job's settings have to fit on a command line."""
        groups = groupby(self.components, lambda each: astuple(each)[1:])
        return {
            "components": [([each.name for each in group], alike) for alike, group in groups],
            "step": [self.step_ns, self.step_samples],
        }

    @property
    def interval_ns(self) -> Fraction:
        return Fraction(self.step_ns, self.step_samples)

    @cached_property
    def rate_hz(self) -> float:
        return SECOND_NS * self.step_samples / self.step_ns

    @cached_property
    def scale(self) -> float:
        """The factor on every length of time that is stated for 2 to 12 Hz.

        A window then holds as many independent samples as it does there, and at least half as many of the longest
        waves.
        """
        scales = (max(10 / (each.high_hz - each.low_hz), 1 / each.low_hz) for each in self.components)
        return self.given_scale or statistics.median(scales)

    @cached_property
    def above(self) -> "Grid":
        """The grid of the octave above the band. It has twice the rate, and the same lengths of time."""
        components = [replace(each, low_hz=each.high_hz, high_hz=2 * each.high_hz) for each in self.components]
        return Grid(components, self.step_ns, 2 * self.step_samples, self.scale)

    @cached_property
    def stations(self) -> list[str]:
        return sorted({station_of(each.name) for each in self.components})

    @cached_property
    def station(self) -> Integers:
        """The number of each channel's station."""
        return np.array([self.stations.index(station_of(each.name)) for each in self.components], np.int64)

    @cached_property
    def station_firsts(self) -> Integers:
        """The number of each station's first channel."""
        return np.flatnonzero(np.diff(self.station, prepend=-1))

    @cached_property
    def band_share(self) -> Samples:
        """The share of each channel's samples that are independent: its band over the Nyquist frequency."""
        return np.array([2 * (each.high_hz - each.low_hz) / self.rate_hz for each in self.components], np.float32)

    def samples(self, seconds: float) -> int:
        """Return the samples in a length of time that is stated for 2 to 12 Hz."""
        return round(seconds * self.scale * self.rate_hz)

    def turn_upright(self, channel: int, samples: NDArray[Any], start_s: float, rate_hz: float) -> None:
        """Undo the reversals in a channel's samples, whose last axis is time."""
        for station, *span_s in self.reversals:
            if station == self.station[channel]:
                first, stop = ((np.array(span_s) - start_s) * rate_hz).clip(0, samples.shape[-1]).astype(np.int64)
                samples[..., first:stop] *= -1

    def chunk_s(self, chunk: int) -> tuple[float, float]:
        return chunk * CHUNK / self.rate_hz, (chunk + 1) * CHUNK / self.rate_hz

    def time_ns(self, time_s: float) -> int:
        """Return a time to a tenth of a millisecond, or to a microsecond at high rates."""
        unit_ns = 100_000 if self.rate_hz <= 100 else 1000
        return round(float(time_s) * (SECOND_NS // unit_ns)) * unit_ns


def top_above_hz(high_hz: float, most: float, rate_hz: float) -> float | None:
    """Return how far a band above `high_hz` can reach, up to `most` times that, or None if it would be too narrow."""
    top_hz = min(most * high_hz, _USABLE_SHARE * rate_hz)
    return top_hz if top_hz >= _LEAST_ABOVE * high_hz else None


def whole_rows(samples: float) -> int:
    return math.ceil(samples / ROW) * ROW
