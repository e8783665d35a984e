"""Band-passed samples in, samples whose noise is white and of unit power out.

Noise is rarely flat across the band, and a plain correlation listens mostly to the frequencies where it is loudest.
Dividing by the noise's spectrum makes correlation the best detector there is for a known waveform. Dividing by the
power of the last and next second as well ("levelling") keeps a burst from outweighing the rest of a window, and makes
correlation linear in the data, so that channels can be summed before the inverse transform.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.vector import kernels
from quakefast.refine.grid import TICKS_A_CELL, Grid, Samples, Spectra

_SEGMENT_CELLS = 4
# A low quantile, so that a swarm which fills most of a chunk is not taken for its noise.
_QUIET_SHARE = 0.3
# No frequency is raised by more than this above the loudest, in power. Beyond it lie rounding and leakage.
_DEEPEST = 1e-6
_FADE_TICKS = 2


@dataclass(frozen=True)
class Whitened:
    """Rows of channels. `live` and `power` have a value a tick, and all are zero where there is no data."""

    white: Samples
    level: Samples
    power: Samples
    live: NDArray[np.bool_]


def spectrum(samples: Samples, length: int | None = None) -> Spectra:
    """Transform the last axis. NumPy stays in single precision, and is twice as fast, only if it is asked to scale."""
    spectra = np.fft.rfft(samples, length, norm="forward")
    spectra.view(samples.dtype)[:] *= length or samples.shape[-1]
    return spectra


def noise_bins(grid: Grid) -> int:
    return _SEGMENT_CELLS * grid.cell // 2 + 1


def noise_spectrum(samples: Samples, grid: Grid) -> Samples:
    """Return the amplitude spectrum of one channel's noise, or NaN if it has no whole segment."""
    length = _SEGMENT_CELLS * grid.cell
    segments = samples[: len(samples) // length * length].reshape(-1, length)
    segments = segments[~np.isnan(segments).any(axis=1)].astype(np.float64)
    if not segments.any():
        return np.full(noise_bins(grid), np.nan, np.float32)
    window = np.hanning(length + 1)[:-1]
    spectra = np.fft.rfft(segments * window)
    power = np.sort(spectra.real**2 + spectra.imag**2, axis=0)[int(_QUIET_SHARE * len(segments))]
    power /= -np.log(1 - _QUIET_SHARE) * np.sum(window**2)
    if not (peak := power.max()):
        return np.full(noise_bins(grid), np.nan, np.float32)
    # A short record has few segments, and the scatter of their quantile would make the filter ring.
    shape = running_mean(power / peak, np.ones(len(power), np.bool_), 2 if len(segments) > 200 else 3)
    return np.asarray(np.sqrt(peak * np.maximum(shape, _DEEPEST)), np.float32)


def response(noise: Samples, grid: Grid, length: int) -> Samples:
    """Return the zero-phase filter that whitens each channel, at the frequencies of a transform of this length."""
    below, beyond = _between_bins(noise.shape[1], length)
    inverse = np.where(np.isnan(noise), 0, 1 / noise)
    gains = inverse.take(below, axis=1) + np.diff(inverse).take(below, axis=1) * beyond
    for row, each in zip(gains, grid.components, strict=True):
        row *= _pass_band(each.low_hz / grid.rate_hz, each.high_hz / grid.rate_hz, length)
    return np.asarray(gains)


def whiten(samples: Samples, gains: Samples | Spectra, grid: Grid) -> Whitened:
    """Filter samples that hold NaN where there is no data."""
    rows, live = faded(samples, np.asarray(gains.any(axis=1)), grid)
    return levelled(np.fft.irfft(spectrum(rows) * gains, samples.shape[1]), live, grid)


def faded(samples: Samples, usable: NDArray[np.bool_], grid: Grid) -> tuple[Samples, NDArray[np.bool_]]:
    """Return the usable rows faded in and out, or each edge would be a click, and the ticks that are left whole."""
    if len(usable) != len(samples) or samples.shape[1] % grid.tick:
        raise ValueError("each row must be marked as usable or not, and be a whole number of ticks")
    out, live = np.empty(samples.shape, np.float32), np.empty((len(samples), samples.shape[1] // grid.tick), np.bool_)
    rows, ramp = np.ascontiguousarray(samples, np.float32), _fade(_FADE_TICKS * grid.tick)
    kernels("refine._whitening").fade(rows, usable.view(np.uint8), ramp, out, live.view(np.uint8))
    return out, live


def levelled(white: Samples, live: NDArray[np.bool_], grid: Grid) -> Whitened:
    """`white` is made zero where it is not live."""
    if white.shape != (len(live), live.shape[1] * grid.tick):
        raise ValueError("each tick must be marked as live or not")
    white = np.ascontiguousarray(white, np.float32)
    level, power = np.empty_like(white), np.empty(live.shape, np.float32)
    scratch = np.empty((2, live.shape[1]), np.float32)
    kernels("refine._whitening").level(white, live.view(np.uint8), TICKS_A_CELL, scratch, power, level)
    return Whitened(white, level, power, live)


def tick_sums(values: Samples, grid: Grid) -> Samples:
    sums: Samples = np.einsum("...i->...", values.reshape(*values.shape[:-1], -1, grid.tick))
    return sums


def scaled(samples: Samples, by_tick: Samples) -> Samples:
    """Multiply samples by a gain that has one value a tick."""
    return samples * np.repeat(by_tick, samples.shape[-1] // by_tick.shape[-1], axis=-1)


def smoothed(values: NDArray[Any], reach: int) -> Samples:
    """Smooth the last axis with a triangle that falls to zero `reach` values away, taking zeros beyond the ends."""
    rows = np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])
    out = np.empty_like(rows)
    kernels("refine._whitening").triangle(rows, reach, out)
    return out.reshape(values.shape)


def running_mean(values: Samples, weights: NDArray[np.bool_] | Samples, reach: int) -> Samples:
    """Average values that are zero where their weights are."""
    return smoothed(values, reach) / np.maximum(smoothed(weights, reach), np.float32(1e-9))


@lru_cache(maxsize=4)
def _between_bins(bins: int, length: int) -> tuple[NDArray[np.int64], Samples]:
    """Return, for each frequency of a transform, the noise's bin below it, and how far beyond that it lies."""
    places = np.arange(length // 2 + 1) * ((bins - 1) / (length // 2))
    below = np.minimum(places.astype(np.int64), bins - 2)
    return below, (places - below).astype(np.float32)


@lru_cache(maxsize=4)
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
