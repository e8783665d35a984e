"""The kernels of the causal filter and of the onset functions, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy import ndimage, signal

from quakefast.archive.trace import Trace
from quakefast.pick.onsets import find_onsets
from quakefast.waveforms.grid import Component
from quakefast.waveforms.recorded import Recorded, Sensors, _place
from tests.paths import same_on_every_path


@pytest.mark.parametrize(("kind", "rate_hz", "read_hz"), [("i4", 100, 100), ("f4", 500, 300), ("f8", 40, 100)])
def test_a_trace_is_filtered_by_butterworths_filters_and_interpolated(kind, rate_hz, read_hz):
    samples = np.random.default_rng(0).normal(1e6, 1000, 20 * rate_hz).astype(kind)

    def compute():
        rows = np.full((2, 25 * read_hz), np.nan, np.float32)
        _place(Trace(0, rate_hz, samples), Component("A.B..Z", 2, 12, 1, 0, 1), 0.5031, read_hz, rows)
        return rows

    times_s, bands_hz = 0.5031 + np.arange(25 * read_hz) / read_hz, [(2, 12), (12, 36)][: 1 + (rate_hz > 40)]
    live = ~np.isnan(compute())
    assert live[0, (times_s > 2) & (times_s < 19.9)].all() and not live[:, (times_s < 2) | (times_s > 20)].any()
    assert live.any(axis=1).sum() == len(bands_hz) and same_on_every_path(compute)
    for row, (low_hz, high_hz) in enumerate(bands_hz):
        parts = (4, low_hz, "highpass"), (2, high_hz, "lowpass")
        sections = np.concatenate([signal.butter(*each, fs=rate_hz, output="sos") for each in parts])
        passed = signal.sosfilt(sections, samples - np.float64(samples[0]))
        expected = np.interp(times_s[live[row]], np.arange(len(samples)) / rate_hz, passed)
        np.testing.assert_allclose(compute()[row, live[row]], expected, atol=1e-3)


def test_onsets_are_the_peaks_of_the_log_ratio_of_power_in_the_better_band():
    samples = np.random.default_rng(0).normal(size=(2, 6000)).astype(np.float32)
    samples[:, 3000:3100] = np.nan
    samples[:, 1000:1050] *= 1e9
    recorded = Recorded(0, 60, [samples], Sensors([100], [([0], [0])]))
    power, onsets = np.square(samples, dtype=float).reshape(2, -1, 10).mean(axis=2), find_onsets(recorded, 1)
    for phase, after in enumerate((4, 7)):
        ratio = np.full(600, np.nan)
        for step in range(20, 601 - after):
            ratio[step] = (power[:, step : step + after].mean(axis=1) / power[:, step - 20 : step].mean(axis=1)).max()
        rise = np.nan_to_num(np.log(ratio)).clip(0)
        np.testing.assert_array_equal(onsets.live[0, phase], ~np.isnan(ratio))
        np.testing.assert_allclose(onsets.peaks[0, phase], rise * (rise == ndimage.maximum_filter1d(rise, 7)), 1e-6)
    assert same_on_every_path(lambda: find_onsets(recorded, 1).peaks)
