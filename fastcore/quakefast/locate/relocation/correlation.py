"""Windows of one phase at one station in, the delay and the correlation coefficient of each pair of them out."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quakefast.locate.relocation.clusters import Indexes

_FINER = 4
MARGIN = 24
"""Samples at each end of a window that are spent on the interpolation."""
_PAIRS_AT_ONCE = 256


def delays(
    windows: NDArray[np.floating[Any]], lengths: Indexes, pairs: Indexes, reach: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return by how many samples the wave of each pair's second window follows the first's, and their coefficient.

    `windows` is (event, channel, sample), with `MARGIN + reach` samples to spare at each end. The second window slides
    along the first `lengths` samples of the first's middle. A channel that has a NaN in either counts in neither. The
    coefficient is 0 where the best match is at the end of the reach, and so is no peak.
    """
    count, middle = windows.shape[2], windows.shape[2] - 2 * (MARGIN + reach)
    live = ~np.isnan(windows).any(axis=2, keepdims=True)
    samples = np.where(live, windows, 0).astype(np.float64)
    samples /= np.maximum(np.abs(samples).max(axis=(1, 2), keepdims=True), 1e-300)
    ramp = np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / MARGIN, 1)
    fine = _FINER * np.fft.irfft(np.fft.rfft(samples * np.sin(np.pi / 2 * ramp) ** 2), _FINER * count)
    # As (event, channel, fraction of a sample, sample), so that each product runs along contiguous memory.
    fine = fine.reshape(*windows.shape, _FINER)[:, :, MARGIN:-MARGIN].swapaxes(2, 3).astype(np.float32, order="C")
    running = np.cumsum(np.square(np.pad(fine, [(0, 0)] * 3 + [(1, 0)]), dtype=np.float64), axis=3)
    running, lags = running.swapaxes(2, 3).reshape(*windows.shape[:2], -1), 2 * reach * _FINER + 1
    ends = sliding_window_view(running, lags, axis=2)
    fixed = fine[:, :, 0, reach:-reach] * (np.arange(middle) < lengths[:, None, None])
    delay, coefficient = np.zeros((2, len(pairs)))
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        one, other = pairs[start : start + _PAIRS_AT_ONCE].T
        still = fixed[one] * live[other]
        products = np.einsum("pcfls,pcs->plf", sliding_window_view(fine[other], middle, axis=3), still)
        energy = ((ends[other, :, _FINER * lengths[one]] - ends[other, :, 0]) * live[one]).sum(axis=1)
        energy *= np.square(still).sum(axis=(1, 2))[:, None]
        values = products.reshape(len(one), -1)[:, :lags] / np.sqrt(np.maximum(energy, 1e-30))
        place, coefficient[start : start + len(one)] = _peaks(values)
        delay[start : start + len(one)] = place / _FINER - reach
    return delay, coefficient


def _peaks(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    best = values.argmax(axis=1)
    inner = np.clip(best, 1, values.shape[1] - 2)
    before, peak, after = (values[np.arange(len(values)), inner + step] for step in (-1, 0, 1))
    step = (before - after) / np.minimum(2 * (before - 2 * peak + after), -1e-12)
    return best + step, np.where(best == inner, np.minimum(peak - (before - after) * step / 4, 1), 0)
