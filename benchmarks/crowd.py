"""Write a synthetic archive that holds many events in little data: short bursts in white noise, at a low rate."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pymseed
from numpy.typing import NDArray

from quakefast.storage.atomic import replacing
from quakefast.timing.times import SECOND_NS
from quakefast_paper.generated.archive import START_NS
from quakefast_paper.generated.noise import DAY_S

RATE_HZ = 25
FAMILY_SIZE = 100
# Each event has a slot of its own, and starts anywhere within its first half.
_SLOT_S = 24
_BAND_HZ = 2, 10
_LENGTH, _DECAY_S, _MOVEOUT_S = 8 * RATE_HZ, 1.2, 2
_OWN_SHARE = 0.3
_LEAST_SNR, _MOST_SNR = 4, 16
_NOISE_COUNTS = 30

# Fingerprints half as long as usual suit these events. What would follow the duration is fixed, so that sizes compare.
SETTINGS: dict[str, Any] = {
    "band_hz": _BAND_HZ,
    "fingerprint": {"spectrogram_window_s": 2.4, "image_columns": 32, "frequencies": 16, "top_coefficients": 100},
    "search": {"hashes": 6},
    "cluster": {"min_pairs": 2, "gap_along_s": 4.8},
    "network": {"moveout_s": 4.8},
}


@dataclass(frozen=True)
class Crowd:
    """A tenth of the events are family 0, and the rest are in families of a hundred."""

    events: int
    stations: int

    @property
    def days(self) -> float:
        return self.events * _SLOT_S / DAY_S

    def planted(self) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Return each event's first arrival, in seconds from the start, and its family."""
        random, large = np.random.default_rng(self.events), self.events // 10
        families = np.concatenate([np.zeros(large, np.int64), 1 + np.arange(self.events - large) // FAMILY_SIZE])
        return _SLOT_S * (np.arange(self.events) + random.uniform(0.1, 0.6, self.events)), random.permutation(families)

    def write(self, folder: Path) -> None:
        """Write whichever day files are not in the folder yet."""
        times_s, families = self.planted()
        sizes = np.exp(
            np.random.default_rng([self.events, 1]).uniform(math.log(_LEAST_SNR), math.log(_MOST_SNR), self.events)
        )
        moveouts_s = np.random.default_rng([self.events, 2]).uniform(0, _MOVEOUT_S, (families.max() + 1, self.stations))
        moveouts_s -= moveouts_s.min(axis=1, keepdims=True)
        for station in range(self.stations):
            sources = _bursts(np.random.default_rng([self.events, 3, station]), len(moveouts_s))
            for day in range(math.ceil(self.days)):
                if (path := folder / f"XX.C{station}..BHZ.{day:03}.mseed").exists():
                    continue
                random, today = np.random.default_rng([self.events, 4, station, day]), times_s // DAY_S == day
                arrivals = (times_s[today] - day * DAY_S + moveouts_s[families[today], station]) * RATE_HZ
                spectra = sources[families[today]] + _OWN_SHARE * _bursts(random, len(arrivals))
                waves = np.fft.irfft(spectra * np.exp(-2j * np.pi * (arrivals[:, None] % 1) * np.fft.rfftfreq(_LENGTH)))
                samples = random.normal(size=len(arrivals) * _SLOT_S * RATE_HZ + _LENGTH)
                samples[arrivals.astype(np.int64)[:, None] + np.arange(_LENGTH)] += sizes[today, None] * waves
                _write_day(path, np.rint(_NOISE_COUNTS * samples[:-_LENGTH]).astype(np.int32), station, day)


def _bursts(random: np.random.Generator, count: int) -> NDArray[np.complex128]:
    """Return the spectra of bursts that start with an RMS of 1 and die away."""
    frequencies_hz, times_s = np.fft.rfftfreq(_LENGTH, 1 / RATE_HZ), np.arange(_LENGTH) / RATE_HZ
    band = (_BAND_HZ[0] <= frequencies_hz) & (frequencies_hz <= _BAND_HZ[1])
    waves = np.fft.irfft(np.fft.rfft(random.normal(size=(count, _LENGTH))) * band)
    return np.fft.rfft(waves / waves.std(axis=1, keepdims=True) * np.exp(-times_s / _DECAY_S))


def _write_day(path: Path, counts: NDArray[np.int32], station: int, day: int) -> None:
    traces, start_ns = pymseed.MS3TraceList(), START_NS + day * DAY_S * SECOND_NS
    traces.add_data(pymseed.nslc2sourceid("XX", f"C{station}", "", "BHZ"), counts, "i", RATE_HZ, starttime=start_ns)
    with replacing(path) as partial:
        traces.to_file(partial, overwrite=True, encoding=pymseed.DataEncoding.STEIM2, format_version=2)
