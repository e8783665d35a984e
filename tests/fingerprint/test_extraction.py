import numpy as np
import pytest

from quakefast.errors import UserError
from quakefast.fingerprint.extraction import extract_fingerprints
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.store import Stored
from quakefast.search.background import measure_background
from tests.archive.archives import CHANNEL, SECOND, index_of, noise, records, write
from tests.fingerprint.twins import shared_bits

GEOMETRY = Geometry(2, 12)
LAG_S, SPAN_S = 1.2, 13.56
# Five minutes before an hour, where one block ends and the next begins.
START_S = 1_599_998_400 - 300
ALWAYS = -(2**40), 2**40


def archive(folder, pieces, start_s=START_S, period=ALWAYS, rate_hz=100.0, geometry=GEOMETRY):
    """Index pieces of data, given by their first second, and return a function that fingerprints them."""
    for second, samples in pieces.items():
        write(folder / "data" / f"{second}.mseed", records(samples, (start_s + second) * SECOND, rate_hz))
    index_of(folder / "data")
    common = {"archive": folder / "data.cache", "channel": CHANNEL, "geometry": geometry}
    measure_background(output=folder / "statistics", first=period[0], stop=period[1], images=1024, seed=0, **common)

    def extract(first=ALWAYS[0], stop=ALWAYS[1], threads=1, only=None):
        files = {"statistics": folder / "statistics", "output": folder / "fingerprints"}
        counts = extract_fingerprints(first=first, stop=stop, threads=threads, only=only, **files, **common)
        stored = Stored.open(files["output"])
        assert counts["fingerprints"] == len(stored) == len(stored.indexes)
        return stored.indexes, stored.bits()

    return extract


def damaged(kind):
    """Return ten minutes of noise with no ground motion from 200 s to 260 s."""
    samples = noise(60_000)
    if kind == "gap":
        return {0: samples[:20_000], 260: samples[26_000:]}
    fills = {"zeros": 0, "held": samples[19_999], "line": np.rint(np.linspace(*samples[[19_999, 26_000]], 6002))[1:-1]}
    samples[20_000:26_000] = fills[kind]
    return {0: samples}


@pytest.mark.parametrize("kind", ["gap", "zeros", "held", "line"])
def test_no_fingerprint_comes_from_a_gap_or_a_fill_and_few_are_lost_beside_it(tmp_path, kind):
    indexes, bits = archive(tmp_path, damaged(kind))()
    every = np.arange(-50, 550)
    start = every * LAG_S
    found = np.isin(every, indexes - round(START_S / LAG_S))
    clearance = np.maximum(np.minimum(start, 200 - start - SPAN_S), np.minimum(start - 260, 600 - start - SPAN_S))
    assert found.sum() == len(indexes)
    # With a roll-off of 1 Hz, the filter reaches 1.8 s to either side.
    assert not found[clearance < 1.8].any()
    assert found[clearance > 5].all()
    assert set(np.bitwise_count(bits).sum(axis=1).tolist()) == {400}


@pytest.mark.parametrize("samples", [np.full(30_000, 7), np.arange(30_000), noise(1500)], ids=["flat", "ramp", "short"])
def test_a_channel_without_a_live_window_gives_an_empty_file(tmp_path, samples):
    indexes, bits = archive(tmp_path, {0: samples})()
    assert (len(indexes), bits.shape) == (0, (0, 512))


@pytest.mark.parametrize("start_s", [START_S, -300, -1_599_998_700])
def test_fingerprints_do_not_depend_on_partitions_or_threads(tmp_path, start_s):
    extract = archive(tmp_path, {0: noise(60_000)}, start_s)
    indexes, bits = extract()
    assert 0 < indexes[0] * LAG_S - start_s < 5
    assert indexes.tolist() == list(range(indexes[0], indexes[0] + len(indexes)))
    cut = int(indexes[101])
    for parts in [extract(threads=3)], [extract(stop=cut), extract(cut, cut + 1), extract(first=cut + 1)]:
        np.testing.assert_array_equal(np.concatenate([part[0] for part in parts]), indexes)
        np.testing.assert_array_equal(np.concatenate([part[1] for part in parts]), bits)


def test_a_lag_of_20_ms_at_1_khz_gives_indexes_beyond_32_bits(tmp_path):
    geometry = Geometry(100, 400, step_ns=2_000_000, step_samples=2, window_samples=100)
    indexes, _ = archive(tmp_path, {0: noise(10_000)}, rate_hz=1000.0, geometry=geometry)()
    assert 0 < indexes[0] - START_S * 50 < 5
    assert 480 < len(indexes) == indexes[-1] - indexes[0] + 1 < 490


def test_fingerprints_do_not_depend_on_how_data_is_cut_into_files(tmp_path):
    samples = noise(60_000)
    whole = archive(tmp_path / "whole", {0: samples})()
    cut = archive(tmp_path / "cut", {0: samples[:11_100], 111: samples[11_100:40_001], 400: samples[40_000:]})()
    np.testing.assert_equal(cut, whole)


def test_a_waveform_that_repeats_across_1970_gives_the_same_fingerprints(tmp_path):
    indexes, bits = archive(tmp_path, {0: np.tile(noise(24_000), 2)}, start_s=-240)()
    assert shared_bits(bits[(indexes >= -180) & (indexes < -20)], bits[(indexes >= 20) & (indexes < 180)]) > 0.999


def test_statistics_from_a_dead_period_are_refused(tmp_path):
    first = round((START_S + 210) / LAG_S)
    extract = archive(tmp_path, damaged("zeros"), period=(first, first + 20))
    with pytest.raises(UserError, match=f"{CHANNEL} has no live data"):
        extract()


def test_a_few_runs_made_again_have_the_bits_of_the_whole_partition(tmp_path):
    extract = archive(tmp_path, damaged("zeros"))
    indexes, bits = extract()
    only = indexes[0] + np.array([[-5, 3], [140, 300], [9000, 9010]])
    wanted = [any(first <= index < stop for first, stop in only) for index in indexes]
    some, again = extract(only=only)
    assert 50 < len(some) < 163
    assert (some.tolist(), again.tolist()) == (indexes[wanted].tolist(), bits[wanted].tolist())
