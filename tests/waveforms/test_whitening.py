import numpy as np
import pytest

from quakefast.waveforms.grid import Component, Grid
from quakefast.waveforms.whitening import bin_samples, noise_spectrum, smoothed, whiten
from tests.paths import same_on_every_path

GRID = Grid([Component(f"XX.S{n}..HHZ", 2, 12, 6, 0, 2**62) for n in range(2)], 10**9, 25)


@pytest.mark.parametrize(("count", "reach"), [(3, 8), (41, 1), (256, 4)])
def test_smoothing_is_a_triangle(count, reach):
    values = np.random.default_rng(count).normal(size=(2, count)).astype(np.float32)
    weights = np.maximum(reach - np.abs(np.arange(count) - np.arange(count)[:, None]), 0) / reach**2
    np.testing.assert_allclose(smoothed(values, reach), values @ weights, atol=1e-6)
    assert same_on_every_path(lambda: smoothed(values, reach))


def red_noise(count):
    white = np.random.default_rng(0).normal(size=(2, count))
    return np.fft.irfft(np.fft.rfft(white) * 500 / (1 + np.fft.rfftfreq(count, 1 / 25) ** 2)).astype(np.float32)


def test_red_noise_comes_out_white_and_a_burst_no_louder_than_it():
    samples = red_noise(40960)
    noise = np.array([noise_spectrum(row, GRID) for row in samples])
    samples[1, 20000:20400] *= 30
    white = whiten(samples, noise, GRID)
    spectrum = np.abs(np.fft.rfft(white.level[0].reshape(-1, 25 * 8 + 56))) ** 2
    in_band = spectrum.mean(axis=0)[31:110]
    assert in_band.max() < 1.8 * in_band.min()
    assert np.median(white.power[0]) == pytest.approx(1, abs=0.1)
    assert white.power[1, 2510:2540].mean() == pytest.approx(900, rel=0.4)
    assert white.level[1, 20080:20320].std() == pytest.approx(1, abs=0.1)
    assert same_on_every_path(lambda: whiten(samples, noise, GRID).level)


def test_a_gap_is_zero_and_its_edges_are_no_clicks():
    samples = red_noise(10240)
    noise = np.array([noise_spectrum(row, GRID) for row in samples])
    samples[0, 4003:5000] = np.nan
    white = whiten(samples, noise, GRID)
    assert not white.level[0, 4003:5000].any() and not white.live[0, 500:625].any()
    assert white.live[0, 2:495].all() and white.live[1, 2:-2].all()
    assert white.power[0, 480:650].max() < 4


def test_a_fractional_advance_moves_the_waves_earlier():
    times = np.arange(2560)
    noise = np.ones((2, 65), np.float32)
    wave = [np.tile(np.sin(2 * np.pi * 0.25 * (times + by)), (2, 1)).astype(np.float32) for by in (0, 0.3)]
    moved, expected = whiten(wave[0], noise, GRID, 0.3).level, whiten(wave[1], noise, GRID).level
    np.testing.assert_allclose(moved[:, 300:-300], expected[:, 300:-300], atol=0.01)


def test_a_great_earthquake_leaves_the_minutes_before_it_as_they_were():
    samples = red_noise(40960)
    noise = np.array([noise_spectrum(row, GRID) for row in samples])
    quiet = whiten(samples, noise, GRID).level
    samples[:, 30000:30400] *= 1e5
    assert (whiten(samples, noise, GRID).level - quiet)[:, 20000:29800].std() < 0.1


@pytest.mark.parametrize(("band_hz", "rate_hz"), [((2, 12), 25), ((0.1, 15), 50), ((4, 60), 5), ((20, 120), 250)])
def test_the_octave_above_has_bins_of_the_same_times(band_hz, rate_hz):
    grid = Grid([Component("XX.S0..HHZ", *band_hz, 6, 0, 2**62)], 10**9, rate_hz)
    assert bin_samples(grid.above) == 2 * bin_samples(grid)
