"""A stretch of evenly spaced samples: what readers give and conditioning takes."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from quakefast.timing.times import SECOND_NS


@dataclass(frozen=True)
class Trace:
    """Samples with no gap, as int32, float32 or float64 in this machine's byte order."""

    start_ns: int
    rate_hz: float
    samples: NDArray[Any]

    def time_ns(self, sample: int) -> int:
        return self.start_ns + round(sample * SECOND_NS / self.rate_hz)

    def part(self, start: int, stop: int) -> "Trace":
        return Trace(self.time_ns(start), self.rate_hz, self.samples[start:stop])
