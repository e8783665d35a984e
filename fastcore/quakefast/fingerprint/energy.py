"""A spectrogram in, how far each of its images stands above the noise out.

The energy is the mean of log2(1 + power / that frequency's median over about five minutes). A float's bits stand in for
its logarithm, so the sums are of whole numbers and the same on every processor.
"""

import numpy as np
from numpy.typing import NDArray

from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.wavelets import count_images
from quakefast.timing.times import ceil_div

_MEDIAN_LAGS = 250
# A float32 has 23 bits below its exponent. An energy keeps 11 of them, and so reaches 32 octaves in 16 bits.
_DROPPED_BITS, _ONE = 12, 127 << 11


def energies(spectra: NDArray[np.float32], geometry: Geometry) -> NDArray[np.uint16]:
    """Return each image's energy. Neighbouring columns share most of their samples, so one in each lag is taken."""
    power = np.ascontiguousarray(spectra[:, :: geometry.lag_columns])
    rows, columns = power.shape
    stretches = max(round(columns / _MEDIAN_LAGS), 1)
    size = columns // stretches
    ordered = np.sort(power[:, : stretches * size].reshape(rows, stretches, size)[:, :, ::2])
    median = np.maximum(ordered[:, :, ordered.shape[2] // 2], np.finfo(np.float32).tiny)
    with np.errstate(over="ignore"):
        ratio = power / np.repeat(median, [size] * (stretches - 1) + [columns - size * (stretches - 1)], axis=1)
    ratio += 1
    by_column = (ratio.view(np.int32) >> _DROPPED_BITS).sum(axis=0, dtype=np.int64) - rows * _ONE
    sums, width = np.cumsum(np.append(0, by_column)), ceil_div(geometry.image_columns, geometry.lag_columns)
    means = (sums[width:] - sums[:-width])[: count_images(spectra, geometry)] // (rows * width)
    return np.asarray(means.clip(0, 2**16 - 1), np.uint16)
