"""The sizes that fix how a channel is cut into fingerprints.

Fingerprint i covers the window that starts i lags after 1970.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from quakefast.timing.times import SECOND_NS, ceil_div


@dataclass(frozen=True)
class Geometry:
    """Sizes in samples of the working grid and in spectrogram columns. The defaults are FAST's usual ones."""

    low_hz: float
    high_hz: float
    step_ns: int = 120_000_000
    step_samples: int = 3
    window_samples: int = 150
    image_columns: int = 64
    lag_columns: int = 10
    frequencies: int = 32
    top_coefficients: int = 400

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.low_hz, self.high_hz

    @property
    def interval_ns(self) -> Fraction:
        return Fraction(self.step_ns, self.step_samples)

    @property
    def rate_hz(self) -> float:
        return float(SECOND_NS / self.interval_ns)

    @property
    def window_s(self) -> float:
        """The length of a spectrogram window."""
        return self.window_samples / self.rate_hz

    @property
    def lag_ns(self) -> int:
        return self.lag_columns * self.step_ns

    @property
    def lag_samples(self) -> int:
        return self.lag_columns * self.step_samples

    @property
    def span_samples(self) -> int:
        """The samples that go into one fingerprint."""
        return (self.image_columns - 1) * self.step_samples + self.window_samples

    @property
    def span_ns(self) -> int:
        return math.ceil(self.span_samples * self.interval_ns)

    @property
    def span_lags(self) -> int:
        """Fingerprints fewer than this many lags apart share samples."""
        return ceil_div(self.span_samples, self.lag_samples)

    @property
    def image_width(self) -> int:
        return 1 << (self.image_columns.bit_length() - 1)

    @property
    def coefficients(self) -> int:
        return self.frequencies * self.image_width

    @property
    def bins(self) -> range:
        """The spectrogram's frequencies within the band, both corners included."""
        spacing_hz = self.rate_hz / self.window_samples
        return range(math.ceil(self.low_hz / spacing_hz - 1e-9), math.floor(self.high_hz / spacing_hz + 1e-9) + 1)
