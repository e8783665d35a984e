"""Conditioned samples in, a spectrogram cut to the band and resized along frequency out (paper, section 5.1).

Neighbouring images share most of their columns, so each column is resized here, once.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.aligned import aligned
from quakefast.compute.vector import kernels
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.resizing import resize_weights
from quakefast.timing.times import ceil_div


def spectrogram(samples: NDArray[np.float32], geometry: Geometry) -> NDArray[np.float32]:
    """Return power density as frequencies by columns. Rows are contiguous, but the array as a whole is not."""
    step, length = geometry.step_samples, geometry.window_samples
    columns = max((len(samples) - length) // step + 1, 0)
    padded = 8 * ceil_div(columns, 8)
    # Dealing the samples into `step` rows puts the same sample of successive columns side by side.
    stride = padded + ceil_div(length, step)
    dealt = np.zeros(stride * step, np.float32)
    dealt[: len(samples)] = samples
    signal = dealt.reshape(stride, step).T.ravel()
    offsets = np.arange(length) % step * stride + np.arange(length) // step

    out = aligned((geometry.frequencies, padded))
    scratch = aligned((3, 16 * length))
    kernels("fingerprint._spectra").spectra(signal, offsets, *_tables(geometry), scratch, out)
    return out[:, :columns]


@lru_cache(maxsize=8)
def _tables(geometry: Geometry) -> tuple[Any, ...]:
    length, bins = geometry.window_samples, geometry.bins
    if not 0 < bins.start < bins.stop <= (length + 1) // 2:
        raise ValueError(f"the band {geometry.band_hz} Hz does not lie between 0 and {geometry.rate_hz / 2} Hz")
    hann = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
    window = hann * np.sqrt(2 / (geometry.rate_hz * np.sum(hann**2)))
    points = length if length % 2 else length // 2
    roots, bin_roots = _roots(np.arange(points) / points), _roots(np.array(bins) / length)
    resize = resize_weights(len(bins), geometry.frequencies)
    return window.astype(np.float32), np.array(_prime_factors(points), np.int64), roots, bins.start, bin_roots, *resize


def _roots(turns: NDArray[np.floating]) -> NDArray[np.float32]:
    # Rounding removes the last digits, in which maths libraries differ where a root has a zero part.
    return np.round(np.stack([np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns)], axis=1), 12).astype(np.float32)


def _prime_factors(number: int) -> list[int]:
    factor = next((factor for factor in range(2, number + 1) if number % factor == 0), None)
    return [factor, *_prime_factors(number // factor)] if factor else []
