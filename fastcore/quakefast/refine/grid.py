"""The one grid of samples on which all channels' waveforms are compared, and the lengths that are counted on it.

Sample n lies n intervals after 1970. Every length follows the fingerprint's, so settings that suit shorter or longer
events rescale these steps too. With the default settings a tick is 0.32 s, a cell 1.28 s, a frame 82 s and a chunk
64 minutes.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.channels import station_of
from quakefast.timing.times import SECOND_NS

# These hold float32, but NumPy's types do not follow it through transforms and roots.
Samples = NDArray[np.floating[Any]]
Spectra = NDArray[np.complexfloating[Any, Any]]
Floats = NDArray[np.float64]

TICKS_A_CELL = 4
FRAMES_A_CHUNK = 47
# As many templates as fit in this are made ready once for a job of the sweep, and the rest once for each chunk.
KEPT_TEMPLATES_MB = 128


@dataclass(frozen=True)
class Component:
    """A channel, its band, the flat stretch that counts as dead, and the span of time that the run may use."""

    name: str
    low_hz: float
    high_hz: float
    flat_s: float
    start_ns: int
    end_ns: int


@dataclass(frozen=True)
class Grid:
    """Lengths are in samples. `components` are in order of station."""

    components: Sequence[Component]
    step_ns: int
    step_samples: int
    lag_ns: int
    span: int
    tick: int
    """Envelopes have one value a tick."""
    frame: int
    """The window that holds one event at every station."""

    @classmethod
    def from_meta(cls, meta: dict[str, Any]) -> "Grid":
        components = [Component(name, *alike) for names, alike in meta["components"] for name in names]
        return cls(components, *meta["lengths"])

    def to_meta(self) -> dict[str, Any]:
        """Channels with the same settings share an entry, since a job's spec has to fit on a command line."""
        groups = groupby(self.components, lambda each: astuple(each)[1:])
        return {
            "components": [([each.name for each in group], alike) for alike, group in groups],
            "lengths": [self.step_ns, self.step_samples, self.lag_ns, self.span, self.tick, self.frame],
        }

    @property
    def cell(self) -> int:
        return TICKS_A_CELL * self.tick

    @property
    def lead(self) -> int:
        """Where in a template its first arrival lies."""
        return self.frame // 8

    @property
    def chunk(self) -> int:
        """Data is stored, whitened and swept in chunks counted from 1970, so partitions cannot affect the result."""
        return FRAMES_A_CHUNK * self.frame

    @property
    def separation(self) -> int:
        """Detections that start closer than this are one event."""
        return 6 * self.tick

    @property
    def interval_ns(self) -> Fraction:
        return Fraction(self.step_ns, self.step_samples)

    @property
    def rate_hz(self) -> float:
        return SECOND_NS * self.step_samples / self.step_ns

    @property
    def lag(self) -> float:
        return self.lag_ns * self.step_samples / self.step_ns

    @cached_property
    def stations(self) -> list[str]:
        return sorted({station_of(each.name) for each in self.components})

    @cached_property
    def station(self) -> NDArray[np.int64]:
        """The number of each channel's station."""
        return np.array([self.stations.index(station_of(each.name)) for each in self.components], np.int64)

    @cached_property
    def band_share(self) -> Samples:
        """The share of each channel's samples that are independent: its band over the Nyquist frequency."""
        return np.array([2 * (each.high_hz - each.low_hz) / self.rate_hz for each in self.components], np.float32)

    @cached_property
    def _station_rows(self) -> list[slice]:
        return [
            slice(*self.station.searchsorted([number, number + 1]).tolist()) for number in range(len(self.stations))
        ]

    def by_station(self, values: NDArray[Any]) -> NDArray[Any]:
        """Sum rows of channels into rows of stations."""
        sums = np.empty((len(self.stations), *values.shape[1:]), np.float32 if values.dtype == bool else values.dtype)
        for number, rows in enumerate(self._station_rows):
            sums[number] = np.add.reduce(values[rows])
        return sums

    def time_ns(self, sample: float) -> int:
        """Return a sample's time to a tenth of a millisecond, or to a hundredth of a sample where that is finer."""
        unit_ns = 100_000 if self.rate_hz <= 100 else 1000
        return round(Fraction(float(sample)) * self.interval_ns / unit_ns) * unit_ns
