"""Each kernel against a plain NumPy statement of what it does, on every vector path."""

import numpy as np
import pytest

from quakefast.compute.vector import kernels
from quakefast.match.correlating import Correlator, Waves
from quakefast.waveforms.scoring import network_scores, peak_between_samples
from quakefast.waveforms.whitening import Whitened
from tests.paths import same_on_every_path


def whitened(level):
    live = level.reshape(len(level), -1, 8).any(axis=2)
    return Whitened(level.astype(np.float32), live.astype(np.float32), live, np.ones(len(level)))


@pytest.mark.parametrize(("moveout", "count", "templates"), [(100, 14_000, 11), (900, 5000, 3), (1800, 9000, 2)])
def test_the_peaks_are_the_best_templates_highest_sums_of_products_at_half_samples(moveout, count, templates):
    random, channel = np.random.default_rng(count), np.array([3, 0, 3, 1])
    level = random.normal(size=(4, count))
    level[1, 2000:2800] = 0
    tones, phases = random.uniform(0.15, 0.35, (2, templates, 4, 6, 1))
    starts, white = random.integers(-20, moveout, (templates, 4)), whitened(level)

    def shapes(delay):
        times = np.arange(64) - delay
        return np.cos(2 * np.pi * (tones * times + 9 * phases)).sum(axis=2) * np.exp(-((times / 8 - 4) ** 2))

    def compute():
        waves = [Waves(each, channel, start) for each, start in zip(shapes(0).astype(np.float32), starts, strict=True)]
        return Correlator(waves, np.full(4, 0.5, np.float32)).peaks(white, 1.5, 10, 25, 2)

    scores = np.zeros((templates, 2 * count + 4100))
    for number, start in enumerate(starts):
        at = np.arange(10, 2 * (count - np.ptp(start) - 64) - 10)
        firsts, waves = at[:, None] // 2 + start - start.min(), np.stack([shapes(0)[number], shapes(0.5)[number]])
        trace = sum(
            np.array([np.correlate(level[channel[row]], wave) for wave in waves[:, row]])[at % 2, firsts[:, row]]
            for row in range(4)
        )
        variance = white.live[channel, (firsts + 32) // 8] @ np.square(waves[0]).sum(axis=1) / 0.5
        peak = (trace >= np.roll(trace, 1)) & (trace > np.roll(trace, -1))
        scores[number, at - 2 * start.min() + 4000] = peak * trace / np.sqrt(variance)
    found, expected = compute(), np.sort(scores.reshape(templates, -1, 50).max(axis=2), axis=0)[:-3:-1].T
    close = np.abs(scores[found["template"], (2 * found["zero"] + 4000).astype(int)] - found["score"]) < 0.02
    highest = np.zeros(expected.shape)
    stretch = (found["zero"] // 25).astype(int) + 80
    highest[stretch, (np.diff(stretch, prepend=-1) == 0).astype(int)] = found["score"]
    # Rounding can make either of two equal neighbours the peak, and they may lie in different stretches.
    assert len(found) > 100 and close.mean() > 0.98
    assert np.mean(np.abs(highest.clip(1.5) - expected.clip(1.5)) < 0.02) > 0.99
    assert same_on_every_path(compute)


def test_no_sum_overflows_on_a_constant_which_puts_everything_into_one_frequency():
    level, waves = np.full((40, 4096), 3.0), np.ones((40, 75), np.float32)
    level[:, 1000:1075] = 4
    correlator = Correlator([Waves(waves, np.arange(40), np.zeros(40, np.int64))], np.ones(40, np.float32))
    found = np.sort(correlator.peaks(whitened(level), 4, 10, 25, 1), order="score")[-1]
    assert found["zero"] == pytest.approx(1000, abs=0.5) and found["score"] == pytest.approx(4 * 3000**0.5, rel=0.005)
    traces, zeros = np.zeros((1, 1, 64), np.float32), np.zeros(40, np.int64)
    kernels("match._weighing").slide(whitened(level).level, waves, np.arange(40), zeros, zeros, zeros[:1], traces)
    np.testing.assert_allclose(traces, 3 * 3000, rtol=1e-3)


@pytest.mark.parametrize(("length", "lags"), [(5, 64), (75, 256), (170, 192)])
def test_sliding_sums_each_windows_waves_at_every_lag(length, lags):
    random = np.random.default_rng(length)
    data, waves = (random.normal(size=shape).astype(np.float32) for shape in ((3, 600), (4, length)))
    channel, start, window, firsts = map(np.array, ([0, 2, 1, 0], [0, -7, -7, 90], [0, 1, 1, 2], [7, 133]))

    def compute():
        out = np.zeros((2, 3, lags), np.float32)
        kernels("match._weighing").slide(data, waves, channel, start, window, firsts, out)
        return out

    expected = np.zeros((2, 3, lags))
    for place, row in np.ndindex(2, 4):
        expected[place, window[row]] += np.correlate(data[channel[row]], waves[row])[firsts[place] + start[row] :][
            :lags
        ]
    np.testing.assert_allclose(compute(), expected, atol=1e-3 * np.sqrt(length))
    assert same_on_every_path(compute)


def test_a_trace_is_read_between_its_lags_and_its_scatter_measured_beyond_the_lobes():
    traces, best = np.random.default_rng(0).normal(size=(2, 3, 64)).astype(np.float32), np.array([31.3, 32])
    live, off = np.array([[1.0, 0, 1]] * 2), np.arange(64) - best[:, None, None]

    def compute():
        out = np.zeros((2, 2, 3))
        kernels("match._weighing").observe(traces, best, 9, live, *out)
        return out

    expected = (traces * np.sinc(off)).sum(axis=2), np.mean(traces**2, axis=2, where=np.abs(off) > 9)
    np.testing.assert_allclose(compute(), live * expected, atol=1e-5)
    assert same_on_every_path(compute)


@pytest.mark.parametrize("length", [64, 75])
def test_the_peak_of_a_band_limited_trace_is_found_between_samples(length):
    tops = np.array([0.0, 3.27, 19.5])
    traces = np.cos(2 * np.pi * np.arange(3, 25)[:, None, None] * (np.arange(length) - tops[:, None]) / length).sum(0)
    np.testing.assert_allclose(peak_between_samples(traces, 0, 20), tops, atol=0.005)
    assert same_on_every_path(lambda: peak_between_samples(traces, 0, 20))


def test_a_score_leaves_out_a_reversed_station_and_is_held_down_to_what_the_others_bear_out():
    found = network_scores(
        np.array([[4.0, 4, 4, -9], [40, 0, 0, 0], [5, 0, 0, 0]]), np.array([[1.0] * 4] * 2 + [[1, 0, 0, 0]])
    )
    np.testing.assert_allclose(found.score, [12 / 3**0.5, 2.5 * (4 / 3) ** 0.5, 5])
    np.testing.assert_allclose([found.support, found.alone], [[8 / 2**0.5, 0, np.inf], [4, 40, 5]])
    assert np.argwhere(found.reversed).tolist() == [[0, 3]]
