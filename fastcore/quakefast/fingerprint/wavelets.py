"""A spectrogram in, Haar coefficients and then binary fingerprints out (paper, section 5.1)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.aligned import aligned
from quakefast.compute.vector import kernels
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.resizing import resize_weights


def count_images(spectra: NDArray[np.float32], geometry: Geometry, every: int = 1) -> int:
    return max((int(spectra.shape[1]) - geometry.image_columns) // (every * geometry.lag_columns) + 1, 0)


def haar_coefficients(spectra: NDArray[np.float32], geometry: Geometry, every: int = 1) -> NDArray[np.float32]:
    """Return a row of coefficients, of unit length, for each image or for one in `every`."""
    out = np.empty((count_images(spectra, geometry, every), geometry.coefficients), np.float32)
    scratch = np.empty(geometry.coefficients, np.float32)
    kernels("fingerprint._wavelets").coefficients(*_images(spectra, geometry, every), scratch, out)
    return out


class Binariser:
    """Turns coefficients into packed bits, given each coefficient's median and MAD."""

    def __init__(self, median: NDArray[np.floating], mad: NDArray[np.floating], top: int) -> None:
        self._statistics, self._top = aligned((2, len(median))), top
        # A coefficient that does not vary cannot be anomalous.
        self._statistics[:] = median, np.divide(1, mad, out=np.zeros(len(mad)), where=mad > 1e-30)

    def __call__(self, coefficients: NDArray[np.float32]) -> NDArray[np.uint8]:
        out = np.empty((len(coefficients), coefficients.shape[1] // 4), np.uint8)
        kernels("fingerprint._wavelets").top_bits(coefficients, *self.for_kernel(coefficients.shape[1]), out)
        return out

    def for_kernel(self, size: int) -> tuple[Any, ...]:
        if size % 32 or size >= 2**16 or size != self._statistics.shape[1]:
            raise ValueError(f"{size} coefficients do not fit statistics of {self._statistics.shape[1]}")
        return self._statistics, self._top, aligned((3, size))


def fingerprints(spectra: NDArray[np.float32], geometry: Geometry, binarise: Binariser) -> NDArray[np.uint8]:
    """Return the packed fingerprint of each image."""
    out = np.empty((count_images(spectra, geometry), geometry.coefficients // 4), np.uint8)
    ranking = binarise.for_kernel(geometry.coefficients)
    kernels("fingerprint._wavelets").fingerprints(*_images(spectra, geometry, 1), *ranking, out)
    return out


def _images(spectra: NDArray[np.float32], geometry: Geometry, every: int) -> tuple[Any, ...]:
    if len(spectra) != geometry.frequencies or geometry.coefficients % 32 or spectra.strides[1] not in (0, 4):
        raise ValueError(f"spectra of shape {spectra.shape} and strides {spectra.strides} do not fit {geometry}")
    return spectra, every * geometry.lag_columns, *resize_weights(geometry.image_columns, geometry.image_width)
