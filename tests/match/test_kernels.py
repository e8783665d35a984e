"""Each kernel against a plain NumPy statement of what it does, on every vector path."""

import numpy as np
import pytest

from quakefast.compute.aligned import aligned
from quakefast.compute.vector import kernels
from quakefast.match.correlating import Blocks, Correlator
from tests.paths import same_on_every_path


@pytest.mark.parametrize(("length", "count"), [(64, 3000), (160, 1000), (96, 56), (256, 1544), (2048, 13000)])
def test_correlation_is_the_sum_of_products_at_every_half_sample(length, count):
    random = np.random.default_rng(length)
    data = random.normal(size=(3, count + length)).astype(np.float32)
    tones, phases = random.uniform(0.15, 0.35, (2, 2, 6, 1))

    def template(delay):
        times = np.arange(length) - delay
        return np.cos(2 * np.pi * (tones * times + 9 * phases)).sum(axis=1) * np.exp(-((8 * times / length - 4) ** 2))

    def compute():
        out, blocks = aligned((2 * count,)), Blocks(length)
        correlator = Correlator(blocks, 3, count)
        for channel in 0, 2:
            correlator.load(channel, data[channel])
        correlator.correlate(blocks.template(template(0).astype(np.float32)), np.array([0, 2]), out)
        return out

    for half in 0, 1:
        expected = sum(np.correlate(row, wave) for row, wave in zip(data[[0, 2]], template(half / 2), strict=True))
        np.testing.assert_allclose(compute()[half::2], expected[:count], atol=0.01)
    assert same_on_every_path(compute)


@pytest.mark.parametrize(("length", "lags"), [(5, 64), (75, 256)])
def test_sliding_sums_each_windows_waves_at_every_lag(length, lags):
    random = np.random.default_rng(length)
    data, waves = (random.normal(size=shape).astype(np.float32) for shape in ((3, 600), (4, length)))
    channel, start, window, firsts = map(np.array, ([0, 2, 1, 0], [0, -7, -7, 90], [0, 1, 1, 2], [7, 133]))

    def compute():
        out = np.zeros((2, 3, lags), np.float32)
        kernels("match._correlating").slide(data, waves, channel, start, window, firsts, out)
        return out

    expected = np.zeros((2, 3, lags))
    for place, row in np.ndindex(2, 4):
        expected[place, window[row]] += np.correlate(data[channel[row]], waves[row])[firsts[place] + start[row] :][
            :lags
        ]
    np.testing.assert_allclose(compute(), expected, atol=1e-4)
    assert same_on_every_path(compute)
