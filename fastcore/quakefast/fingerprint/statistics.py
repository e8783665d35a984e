"""A channel's waveforms in, each wavelet coefficient's median and MAD out, from a seeded sample (paper, 5.2)."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.index import load_sources
from quakefast.archive.reading import ChannelReader
from quakefast.compute.sampling import lots
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.wavelets import haar_coefficients
from quakefast.fingerprint.windows import block_lags, live_spectra, recorded
from quakefast.storage import workfile
from quakefast.timing import coverage
from quakefast.timing.times import ceil_div

FORMAT = workfile.Format("statistics", 1)

# Reading has a cost for each place visited, so the sample is of stretches. Neighbouring images mostly overlap, so
# only one in a few is taken where there are enough.
STRETCH_LAGS = 128
_THINNING = 4
_ALL = slice(None)


def sample_images(
    archive: Path, channel: str, geometry: Geometry, first: int, stop: int, images: int, seed: int
) -> tuple[NDArray[np.float32], int]:
    """Return the coefficients of about `images` of the images from `first` to `stop`, and about how many there are."""
    sources = load_sources(archive, channel)
    stretches = recorded(sources, geometry, first, stop, STRETCH_LAGS)
    stretches = stretches[np.argsort(lots(stretches, seed))]
    population = len(stretches) * STRETCH_LAGS
    every = min(max(population // images, 1), _THINNING)
    each = ceil_div(STRETCH_LAGS, every)

    reader = ChannelReader(channel, sources)
    sample, taken = np.empty((images + each, geometry.coefficients), np.float32), 0
    while taken < images and len(stretches):
        batch, stretches = np.split(stretches, [ceil_div(images - taken, each)])
        for start, end in _joined(np.sort(batch), max(block_lags(geometry) // STRETCH_LAGS, 1)):
            for _, spectra in live_spectra(reader, geometry, max(start, first), min(end, stop)):
                found = haar_coefficients(spectra, geometry, every)[: len(sample) - taken]
                sample[taken : taken + len(found)] = found
                taken += len(found)

    return sample[:taken], population


def _joined(stretches: NDArray[np.int64], most: int) -> Iterator[tuple[int, int]]:
    """Yield ranges of fingerprints, each of up to `most` stretches. In a short record, most stretches are adjacent."""
    for first, stop in coverage.runs_of(stretches).tolist():
        for start in range(first, stop, most):
            yield start * STRETCH_LAGS, min(start + most, stop) * STRETCH_LAGS


def write_statistics(output: Path, median_mad: NDArray[np.float32], images: int) -> None:
    with workfile.writing(output, FORMAT) as file:
        file.append("median_mad", median_mad)
        file.meta["images"] = images


def median_and_mad(sample: NDArray[np.float32], rows: NDArray[np.bool_] | slice = _ALL) -> NDArray[np.float32]:
    """Return two rows: each column's median, and its median absolute deviation. An empty sample gives zeros."""
    out = np.zeros((2, sample.shape[1]), np.float32)
    for start in range(0, sample.shape[1] if len(sample) else 0, 16):
        columns = sample[rows, start : start + 16].copy().T.copy()
        median = out[0, start : start + 16] = _median(columns)
        out[1, start : start + 16] = _median(np.abs(columns - median[:, None]))
    return out


def _median(rows: NDArray[np.float32]) -> NDArray[np.float32]:
    # NumPy partitions about one point with vector instructions, but about two, as np.median asks for, without.
    middle = rows.shape[1] // 2
    rows.partition(middle, axis=1)
    below = rows[:, middle] if rows.shape[1] % 2 else rows[:, :middle].max(axis=1)
    median: NDArray[np.float32] = (below + rows[:, middle]) / 2
    return median
