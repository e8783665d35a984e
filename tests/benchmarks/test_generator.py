from collections import Counter

import numpy as np
import obspy
import pytest

from benchmarks.archive import make_sparse_archive
from benchmarks.noise import read_noise
from quakefast.errors import UserError
from quakefast_paper.generated.archive import Recipe, channel_day
from quakefast_paper.generated.noise import DAY_SAMPLES, Noise
from quakefast_paper.generated.quakes import waveform


@pytest.fixture(scope="module")
def white():
    """Noise with a deviation of 100, and of 300 in the seventh hour."""
    day = np.random.default_rng(1).standard_normal((24, DAY_SAMPLES // 24), np.float32) * 100
    day[6] *= 3
    return Noise(day.ravel())


def test_noise_keeps_its_level_hour_by_hour(white):
    minutes = white.day(0, (1,)).reshape(-1, 6000).std(axis=1)
    assert minutes[:300] == pytest.approx(100, rel=0.06)
    assert minutes[380:400].mean() > 250
    assert white.band_rms == pytest.approx(100 * np.sqrt(10 / 50), rel=0.02)


def test_noise_is_smooth_across_blocks_and_days_and_does_not_repeat():
    # Long-period noise moves little between samples, so a bad join stands out.
    swell = Noise(1e4 * np.sin(np.arange(DAY_SAMPLES) * (2 * np.pi / 500)))
    first, second = swell.day(0, (1,)), swell.day(1, (1,))
    assert np.abs(np.diff(np.concatenate([first, second]))).max() < 0.1 * first.std()
    assert abs(np.corrcoef(first[::50], second[::50])[0, 1]) < 0.1


def test_a_short_archive_is_the_start_of_a_long_one(white):
    short, long = Recipe(days=1.5), Recipe(days=300)
    assert short.quakes() == [quake for quake in long.quakes() if quake.time_s < 1.5 * 86400]
    half, whole = (channel_day(recipe, white, recipe.quakes(), 0, 0, 1) for recipe in (short, long))
    assert np.array_equal(half, whole[: DAY_SAMPLES // 2])


def test_families_stay_small_and_earthquakes_apart():
    quakes = Recipe(days=300).quakes()
    assert max(Counter(quake.family for quake in quakes).values()) == 8
    assert np.diff([quake.time_s for quake in quakes]).min() > 100


def test_members_are_alike_and_families_are_not():
    one, sibling, stranger = (waveform((family,), (9, member), 0) for family, member in [(1, 1), (1, 2), (2, 3)])
    assert 0.8 < np.corrcoef(one, sibling)[0, 1] < 0.99
    assert np.abs(np.correlate(one, stranger, "full")).max() < 0.5 * np.linalg.norm(one) * np.linalg.norm(stranger)


def test_earthquakes_start_at_their_catalogue_time_with_their_snr(white):
    recipe = Recipe(days=1)
    planted = channel_day(recipe, white, recipe.quakes(), 0, 0, 0) - channel_day(recipe, white, [], 0, 0, 0)
    for quake in recipe.quakes():
        start = round(quake.time_s * 100)
        signal = planted[start : start + 3000]
        assert planted[start - 1000 : start - 1].std() == 0 < np.abs(signal[:300]).max()
        in_band = np.fft.irfft(np.fft.rfft(signal) * (np.abs(np.fft.rfftfreq(3000, 0.01) - 7) <= 5))
        assert np.sqrt(np.sum(in_band**2) / 1000) / white.band_rms == pytest.approx(quake.snr, rel=0.03)


def test_repeating_noise_fills_three_windows_in_ten_and_spares_the_earthquakes(white):
    quakes = Recipe(days=1).quakes()
    clean, noisy = (channel_day(Recipe(1, repeating_noise=on), white, quakes, 0, 0, 0) for on in (False, True))
    changed = np.flatnonzero(clean != noisy)
    starts = np.arange(0, DAY_SAMPLES - 1360, 120)
    assert np.mean(changed.searchsorted(starts + 1360) > changed.searchsorted(starts)) == pytest.approx(0.3, abs=0.01)
    assert all(np.abs(changed / 100 - quake.time_s).min() > 60 for quake in quakes)


def test_files_are_steim_2_days_in_sds_layout(tmp_path):
    make_sparse_archive(Recipe(days=2, stations=2, channels=3), tmp_path)
    assert sum(path.is_file() for path in tmp_path.rglob("*")) == 12
    (trace,) = obspy.read(tmp_path / "waveforms/2021/XX/B002/HHN.D/XX.B002.00.HHN.D.2021.002")
    assert (trace.id, trace.stats.sampling_rate, len(trace)) == ("XX.B002.00.HHN", 100, DAY_SAMPLES)
    assert trace.stats.starttime == obspy.UTCDateTime(2021, 1, 2)


def test_a_folder_with_no_whole_day_is_refused(tmp_path):
    with pytest.raises(UserError, match="no gapless day"):
        read_noise(tmp_path)
