"""The settings of a benchmark, stated once and spelled out for quakefast and for Stanford FAST."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Method:
    """The defaults are those of most published FAST studies."""

    band_hz: tuple[float, float] = (2, 12)
    rate_hz: int = 25
    spectrogram_window_s: float = 6.0
    spectrogram_step_s: float = 0.12
    image_columns: int = 64
    lag_s: float = 1.2
    frequencies: int = 32
    top_coefficients: int = 400
    tables: int = 100
    hashes: int | None = 4  # None leaves it to quakefast
    votes: int = 2
    max_share: float | None = None  # None leaves the occurrence filter at its default
    sample_images: int | None = None  # None leaves the statistics at theirs
    exhaustive: bool = False
    discard: bool = False  # delete the fingerprints once they are used

    def for_quakefast(self) -> dict[str, Any]:
        fingerprint = {
            "rate_hz": self.rate_hz,
            "spectrogram_window_s": self.spectrogram_window_s,
            "spectrogram_step_s": self.spectrogram_step_s,
            "image_columns": self.image_columns,
            "lag_s": self.lag_s,
            "frequencies": self.frequencies,
            "top_coefficients": self.top_coefficients,
        }
        search = {"tables": self.tables, "hashes": self.hashes, "votes": self.votes}
        search |= {"full_span_s": None} if self.exhaustive else {}
        occurrence = {} if self.max_share is None else {"occurrence": {"max_share": self.max_share}}
        statistics = {} if self.sample_images is None else {"statistics": {"sample_images": self.sample_images}}
        optional = occurrence | statistics | ({"performance": {"discard": ["fingerprints"]}} if self.discard else {})
        return {"band_hz": list(self.band_hz), "fingerprint": fingerprint, "search": search, **optional}

    def for_reference(self, days: float) -> dict[str, float]:
        return {
            "min_freq": self.band_hz[0],
            "max_freq": self.band_hz[1],
            "sampling_rate": self.rate_hz,
            "spec_length": self.spectrogram_window_s,
            "spec_lag": self.spectrogram_step_s,
            "fp_length": self.image_columns,
            "fp_lag": round(self.lag_s / self.spectrogram_step_s),
            "nfreq": self.frequencies,
            "k_coef": self.top_coefficients,
            "ntbls": self.tables,
            "nhash": self.hashes or 4,
            "nvotes": self.votes,
            "mad_sampling_rate": 0.1 if days > 1 else 1,
            # FAST samples once an interval, skips the last one and stops at 1,000. With its usual interval of a day,
            # it would sample 8.6% of a week.
            "mad_sample_interval": 6 * 3600 * math.ceil(days / 250),
        }


# The paper states the band, a 30 s window, the lag, 8192 bits, k, m and the filter. The rest is chosen to fit those.
NEW_ZEALAND = Method(
    band_hz=(3, 20),
    rate_hz=50,
    spectrogram_window_s=10.0,
    spectrogram_step_s=0.2,
    image_columns=128,
    lag_s=2.0,
    top_coefficients=800,
    hashes=8,
    max_share=0.01,
    exhaustive=True,
)
