"""A station's day of noise, with models of the transients that real records have. No other station shares them."""

import numpy as np
from scipy import fft

from quakefast_paper.generated.noise import DAY_S, DAY_SAMPLES, RATE_HZ, Noise, Samples

# A day has so many passing vehicles and gusts, knocks of one machine nearby, and electrical spikes.
_SWELLS, _KNOCKS, _SPIKES = 250, 12, 5
_SWELL, _KNOCK = 2048, 256
# A station's swells come from a few roads and trees, each with its own frequency.
_KINDS = 4
_PUMP_HOURS, _PUMP_SIZE = 1, 1.5


def station_noise(site: Noise, day: int, seed: tuple[int, ...]) -> Samples:
    """Return three channels, in units of the steady noise's usual RMS in the band."""
    samples = np.empty((3, DAY_SAMPLES), np.float32)
    for number, row in enumerate(samples):
        np.divide(site.day(day, (*seed, 0, number)), site.band_rms, out=row)
    station, today = np.random.default_rng([*seed, 1]), np.random.default_rng([*seed, 2, day])

    def add(wave: Samples) -> None:
        # Most are by day.
        first = int(today.beta(2, 2) * (DAY_SAMPLES - wave.shape[-1]))
        samples[:, first : first + wave.shape[-1]] += wave

    hz, middles_hz = fft.rfftfreq(_SWELL, 1 / RATE_HZ), station.uniform(3, 16, _KINDS)
    for middle_hz in today.choice(middles_hz, _SWELLS):
        colour = np.exp(-(((hz - middle_hz) / (0.3 * middle_hz)) ** 2)).astype(np.float32)
        wave = fft.irfft(fft.rfft(today.standard_normal((3, _SWELL), np.float32)) * colour)
        length = round(today.uniform(0.15, 1) * _SWELL)
        add(wave[:, :length] * (np.hanning(length) * today.lognormal(0.7, 0.7) / wave.std()).astype(np.float32))
    knock = station.standard_normal((3, _KNOCK), np.float32) * np.exp(-np.arange(_KNOCK, dtype=np.float32) / 40)
    for size in today.uniform(5, 20, _KNOCKS).tolist():
        add(size * knock)
    for _ in range(_SPIKES):
        add(100 * today.standard_normal((3, 1), np.float32))
    turns = station.uniform(5, 12) * np.arange(_PUMP_HOURS * DAY_S // 24 * RATE_HZ) / RATE_HZ
    add((_PUMP_SIZE * np.sin(2 * np.pi * turns)).astype(np.float32))
    return samples
