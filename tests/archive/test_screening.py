import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from quakefast.compute import vector

TYPES = [np.int32, np.float32, np.float64]


def few_valued_twin(samples, order, most, length):
    values = np.diff(samples.astype(np.float64), order)
    mask = np.zeros(len(values), bool)
    if len(values) >= length:
        distinct = 1 + np.count_nonzero(np.diff(np.sort(sliding_window_view(values, length))), axis=1)
        for start in np.flatnonzero(distinct <= most):
            mask[start : start + length] = True
    return mask


def corners_twin(samples, ratio):
    sizes = np.abs(np.diff(samples.astype(np.float64), 2))
    means = sliding_window_view(np.pad(sizes, 34, constant_values=np.inf), 32).mean(axis=1)
    beside = np.pad(sizes, 1, constant_values=-1)
    peaks = (sizes > beside[:-2]) & (sizes >= beside[2:])
    return np.flatnonzero(peaks & (sizes > ratio * np.minimum(means[: len(sizes)], means[37:])))


@pytest.mark.parametrize("kind", TYPES)
def test_few_valued_ranges_match_the_twin(vector_path, kind):
    rng = np.random.default_rng(0)
    for _ in range(150):
        order, most, length = rng.integers(0, 2), rng.integers(1, 4), rng.integers(2, 30)
        values = np.concatenate([rng.integers(0, rng.integers(1, 7), rng.integers(1, 60)) for _ in range(8)])
        samples = ((np.cumsum(values) if order else values) + 10**6).astype(kind)[: rng.integers(2, 400)]
        mask = np.zeros(len(samples) - order, bool)
        for start, stop in vector.kernels("archive._screening").few_valued(samples, order, most, length, 0, 0):
            mask[start:stop] = True
        assert np.array_equal(mask, few_valued_twin(samples, order, most, length))


@pytest.mark.parametrize("kind", TYPES)
def test_corners_match_the_twin(vector_path, kind):
    rng = np.random.default_rng(0)
    for count in [3, 36, 37, 70, 2049, 2050, 2051, 2085, *rng.integers(100, 9000, 20)]:
        samples = np.clip(np.rint(10 * rng.standard_t(1.5, count)), -5000, 5000).astype(kind)
        assert np.array_equal(vector.kernels("archive._screening").corners(samples, 4.0), corners_twin(samples, 4.0))
