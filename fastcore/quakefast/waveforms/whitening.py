"""Band-passed samples in, samples whose noise is white and of unit power out.

Noise is rarely flat across the band, and a plain correlation listens mostly to the frequencies where it is loudest.
Dividing by the noise's spectrum makes correlation the best detector there is for a known waveform. Dividing by the
power of the last and next second as well ("levelling") keeps a burst from outweighing the rest of a window, and makes
correlation linear in the data, so that channels can be summed before the inverse transform.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.vector import kernels
from quakefast.waveforms.grid import Flags, Floats, Grid, Samples

# Power is measured in bins of about this length, and levelled over this many bins to either side.
_BIN_S, _LEVELLING_BINS = 0.32, 4
_SEGMENT_BINS = 16
_FADE_BINS = 2
# A low quantile, so that a swarm which fills most of a chunk is not taken for its noise.
_NOISE_QUANTILE = 0.3
# No frequency is raised by more than this above the loudest, in power. Beyond it lie rounding and leakage.
_DEEPEST = 1e-6
QUIET_SHARE = 0.1
"""The share of signal that noise seems to have, and so the weight of a stretch whose power shows none."""


@dataclass(frozen=True)
class Whitened:
    """Rows of channels, all zero where there is no data. `power` and `live` have a value for each bin."""

    level: Samples
    power: Samples
    """Before levelling, in units of the noise's."""
    live: Flags
    noise: Floats
    """Each channel's noise power in counts², at a typical frequency of its band."""
    above: "Whitened | None" = None
    """The same stretch in the octave above, where that is wanted."""

    @property
    def bin(self) -> int:
        return int(self.level.shape[1] // self.power.shape[1])

    @property
    def signal_share(self) -> Samples:
        return np.asarray(1 - 1 / np.maximum(self.power, 1))


def bin_samples(grid: Grid) -> int:
    """A power of two, so that stored rows hold whole bins. The octave above has bins of the same times."""
    finer = 2 if grid.given_scale else 1
    return finer * int(2 ** min(max(round(math.log2(_BIN_S * grid.scale * grid.rate_hz / finer)), 2), 7))


def noise_bins(grid: Grid) -> int:
    return _SEGMENT_BINS * bin_samples(grid) // 2 + 1


def noise_spectrum(samples: Samples, grid: Grid) -> Samples:
    """Return the amplitude spectrum of one channel's noise, or NaN if it has no whole segment."""
    length = _SEGMENT_BINS * bin_samples(grid)
    segments = samples[: len(samples) // length * length].reshape(-1, length)
    segments = segments[~np.isnan(segments).any(axis=1)].astype(np.float64)
    if not segments.any():
        return np.full(noise_bins(grid), np.nan, np.float32)
    window = np.hanning(length + 1)[:-1]
    spectra = np.fft.rfft(segments * window)
    power = np.sort(spectra.real**2 + spectra.imag**2, axis=0)[int(_NOISE_QUANTILE * len(segments))]
    power /= -np.log(1 - _NOISE_QUANTILE) * np.sum(window**2)
    if not (peak := power.max()):
        return np.full(noise_bins(grid), np.nan, np.float32)
    # A short record has few segments, and the scatter of their quantile would make the filter ring.
    shape = running_mean(power / peak, np.ones(len(power), np.bool_), 2 if len(segments) > 200 else 3)
    return np.asarray(np.sqrt(peak * np.maximum(shape, _DEEPEST)), np.float32)


def whiten(samples: Samples, noise: Samples, grid: Grid, advance: float = 0.0) -> Whitened:
    """Whiten and level rows that hold NaN where there is no data, and move them `advance` samples earlier."""
    length, size = samples.shape[1], bin_samples(grid)
    if length % size or noise.shape != (len(samples), noise_bins(grid)):
        raise ValueError("each row must be a whole number of bins, and have a noise spectrum")
    level, live = np.empty(samples.shape, np.float32), np.empty((len(samples), length // size), np.bool_)
    power, scratch = np.empty(live.shape, np.float32), np.empty((2, live.shape[1]), np.float32)
    white, usable, kernel = np.empty_like(level), ~np.isnan(noise[:, 0]), kernels("waveforms._whitening")
    # Each stretch is faded in and out, or its edges would be clicks.
    rows, ramp = np.ascontiguousarray(samples, np.float32), _fade(_FADE_BINS * size)
    kernel.fade(rows, usable.view(np.uint8), ramp, white, live.view(np.uint8))
    bands = np.array(
        [
            _pass_band(each.low_hz / grid.rate_hz, each.high_hz / grid.rate_hz, _SEGMENT_BINS * size)
            for each in grid.components
        ]
    )
    gains = _finite(np.where(np.isnan(noise), 0, bands / noise), length)
    kernel.level(filtered(white, gains, advance), live.view(np.uint8), _LEVELLING_BINS, scratch, power, level)
    typical = np.exp(2 * np.average(np.log(noise, dtype=np.float64), weights=bands**2, axis=1))
    return Whitened(level, power, live, np.nan_to_num(typical))


def station_share(white: Whitened, grid: Grid, bins: int) -> Samples:
    """Return each channel's share of signal, averaged over its station and `bins` to either side to steady it."""
    firsts = grid.station_firsts
    sums, counts = (np.add.reduceat(smoothed(each, bins), firsts) for each in (white.signal_share, white.live))
    return np.asarray((sums / counts.clip(1e-6))[grid.station] * white.live)


def emphasised(white: Whitened, grid: Grid) -> Whitened:
    """Weight each moment by its share of signal, so that a match which shows is worth more than one that does not.

    Noise keeps about its power, and pure signal has four times that. More would cost the repeats below the noise.
    """
    weight = np.sqrt((station_share(white, grid, 2) + np.float32(2 * QUIET_SHARE)) / np.float32(3 * QUIET_SHARE))
    above = white.above and emphasised(white.above, grid.above)
    return replace(white, level=white.level * np.repeat(weight, white.bin, axis=1), above=above)


def filtered(samples: Samples, gains: Samples | float = 1.0, advance: float = 0.0) -> Samples:
    """Multiply each row's spectrum by `gains`, and move it `advance` samples earlier, as if it were periodic."""
    length = samples.shape[-1]
    # NumPy stays in single precision, and is twice as fast, only if it is asked to scale.
    spectra = np.fft.rfft(samples, norm="ortho") * gains
    if advance:
        spectra *= np.exp(2j * np.pi * advance / length * np.arange(length // 2 + 1)).astype(np.complex64)
    return np.ascontiguousarray(np.fft.irfft(spectra, length, norm="ortho"), np.float32)


def smoothed(values: NDArray[Any], reach: int) -> Samples:
    """Smooth the last axis with a triangle that falls to zero `reach` values away, taking zeros beyond the ends."""
    rows = np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])
    out = np.empty_like(rows)
    kernels("waveforms._whitening").triangle(rows, reach, out)
    return out.reshape(values.shape)


def running_mean(values: Samples, weights: Flags | Samples, reach: int) -> Samples:
    """Average values that are zero where their weights are."""
    return smoothed(values, reach) / np.maximum(smoothed(weights, reach), np.float32(1e-9))


def _finite(gains: Samples, length: int) -> Samples:
    """Return the gains, for a transform of `length`, of a filter that ends within half a segment to either side.

    Gains that were merely interpolated would give a great earthquake faint echoes, minutes ahead of it.
    """
    taps, padded = np.fft.irfft(gains), np.zeros((len(gains), length), np.float32)
    half = min(taps.shape[1], length) // 2
    lags = np.arange(1 - half, half)
    padded[:, lags] = taps[:, lags] * np.sin(np.pi * np.minimum(1 - np.abs(lags) / half, 0.5)) ** 2
    return np.asarray(np.fft.rfft(padded, norm="ortho").real * np.float32(math.sqrt(length)))


@lru_cache(maxsize=32)
def _fade(length: int) -> Samples:
    return np.asarray(np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length) ** 2, np.float32)


@lru_cache(maxsize=64)
def _pass_band(low: float, high: float, length: int) -> Samples:
    """Frequencies are in cycles a sample. The slopes are gentle, since a sharp corner rings ahead of an onset."""
    frequencies, slope = np.arange(length // 2 + 1) / length, (high - low) / 10
    corners = [max(low - slope / 3, 0.75 * low), low + slope / 2, high - slope, min(high + slope / 3, 0.5)]
    rising = np.interp(frequencies, corners, [0, 1, 1, 0])
    band = rising * rising * (3 - 2 * rising)
    return np.asarray(band / np.sqrt(np.mean(band**2)), np.float32)
