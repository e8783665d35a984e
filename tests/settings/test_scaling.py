import pytest

from quakefast.planning.channels import make_geometry
from quakefast.settings import Settings, load_settings, time_scale
from quakefast.settings.template import example_config


def settings(band_hz, **given):
    return load_settings([], {"waveforms": "w", "band_hz": band_hz, **given})


def times(found):
    sections = found.fingerprint, found.cluster, found.network
    return [value for section in sections for key, value in section if key.endswith("_s")]


@pytest.mark.parametrize("band_hz", [(1, 1.5), (1, 20), (2, 12), (19, 20), (0.5, 10), (2, 45), (10, 40)])
def test_the_bands_of_local_earthquakes_keep_the_usual_lengths(band_hz):
    assert time_scale(band_hz) == 1
    assert times(settings(band_hz)) == [6, 0.12, 1.2, 12, 3.6, 9.6, 18, 1.2]


def test_icequakes_and_long_periods_get_the_same_fingerprints_on_their_own_clocks():
    assert times(settings((20, 120))) == [0.6, 0.012, 0.12, 1.2, 0.36, 0.96, 1.8, 0.12]
    assert times(settings((0.1, 0.6))) == [120, 2.4, 24, 240, 72, 192, 360, 24]
    for band_hz in (20, 120), (0.1, 0.6):
        geometry = make_geometry(settings(band_hz))
        assert (geometry.step_samples, geometry.window_samples, geometry.bins) == (3, 150, range(12, 73))


def test_a_given_length_is_kept_even_if_it_is_the_usual_one():
    found = settings((20, 120), network={"moveout_s": 18}, overrides={"XX.A": {"cluster": {"gap_along_s": 12}}})
    assert (found.network.moveout_s, found.cluster.gap_along_s) == (18, 1.2)
    assert found.for_station("XX.A").cluster.gap_along_s == 12


def test_a_stations_own_band_leaves_it_on_the_networks_clock():
    found = settings((20, 120), overrides={"XX.A": {"band_hz": [5, 20]}})
    assert times(found.for_channel("XX.A..HHZ")) == times(found)


@pytest.mark.parametrize(
    ("band_hz", "given"),
    [
        ((0.1, 0.6), {"lag_s": 1.2}),
        ((0.1, 0.6), {"lag_s": 6, "rate_hz": 25}),
        ((20, 120), {"spectrogram_step_s": 0.05}),
        ((20, 120), {"rate_hz": 275}),
        ((20, 120), {"rate_hz": 300, "lag_s": 0.6}),
        ((50, 51), {}),
        ((1e5, 1e6), {}),
        ((1e-5, 0.4), {}),
    ],
)
def test_scaled_defaults_fit_whatever_the_usual_ones_fitted(band_hz, given):
    found = settings(band_hz, fingerprint=given)
    assert {key: getattr(found.fingerprint, key) for key in given} == given
    assert Settings.model_validate_json(found.model_dump_json()).fingerprint == found.fingerprint


def test_the_scaled_lag_fits_a_stations_own_step():
    found = settings((20, 120), overrides={"XX.A": {"fingerprint": {"spectrogram_step_s": 0.05}}})
    assert found.fingerprint.lag_s == 0.3


def test_the_example_shows_the_defaults_of_its_band():
    assert "#   moveout_s: 1.8\n" in example_config((20, 120))
