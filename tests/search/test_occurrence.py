import numpy as np
import pytest

from quakefast.search.minmax import Lsh
from quakefast.search.occurrence import FORMAT, filter_occurrences
from quakefast.storage import workfile
from quakefast.timing import coverage
from tests.search import twins

LSH = Lsh(tables=20, hashes=4, votes=3, seed=0, min_dt=1)
INDEXES = np.arange(-1500, 1500)
NOISE, SWARM = INDEXES[::3], INDEXES[1::30]


def record():
    """A third is one noise, each time a little different. A hundred are a swarm, and the rest are unlike any other."""
    rng = np.random.default_rng(0)
    bits = twins.random_bits(rng, len(INDEXES), 1024)
    bits[::3] = bits[0] & (rng.random((len(NOISE), 1024)) < 0.98)
    bits[1::30] = bits[1]
    return np.packbits(bits, axis=1)


def run(folder, cuts=(), **options):
    paths, output = twins.write_partitions(folder, record(), INDEXES, cuts), folder / "occurrence"
    options = {"first": -1500, "stop": 1500, "max_share": 0.01, "min_matches": 300, "threads": 1} | options
    counts = filter_occurrences(fingerprints=paths, output=output, channel="X.A..Z", window="1970", lsh=LSH, **options)
    file = workfile.Reader(output, FORMAT)
    dropped = coverage.expand(file.read("dropped")).tolist()
    assert counts["dropped"] == file.meta["dropped"] == len(dropped)
    return paths, file, dropped


def test_a_repeating_noise_is_dropped_and_a_swarm_under_the_floor_is_kept(vector_path, tmp_path):
    paths, file, dropped = run(tmp_path, [1000])
    assert dropped == NOISE.tolist()
    expected = sorted((int(b - a), int(a), 20) for a in SWARM for b in SWARM if a < b)
    assert twins.search(paths, LSH, occurrence=[file.path]) == expected


def test_what_was_dropped_is_reported(tmp_path, caplog):
    meta = run(tmp_path)[1].meta
    assert "X.A..Z, 1970: the occurrence filter dropped 1000 of 3000" in caplog.text
    assert (meta["fingerprints"], meta["max_matches"]) == (3000, 300)
    assert meta["example"] in NOISE


def test_without_the_floor_the_swarm_goes_too(tmp_path):
    assert run(tmp_path, min_matches=0)[2] == sorted([*NOISE, *SWARM])


@pytest.mark.parametrize("options", [{"max_share": 0.7}, {"min_matches": 3000}, {"first": 5000, "stop": 6000}])
def test_nothing_is_dropped_or_said_below_the_limit(tmp_path, caplog, options):
    _, file, dropped = run(tmp_path, **options)
    assert (dropped, file.meta["example"], caplog.text) == ([], None, "")


def test_only_the_window_is_counted_and_dropped(tmp_path):
    _, file, dropped = run(tmp_path, [700], first=-1000, stop=1000)
    assert dropped == [index for index in NOISE if -1000 <= index < 1000]
    assert file.meta["fingerprints"] == 2000


def test_the_filter_does_not_depend_on_partitions_or_threads(tmp_path):
    whole = run(tmp_path / "whole")[1].path.read_bytes()
    assert run(tmp_path / "cut", [0, 1, 1234, 1234, 2999], threads=3)[1].path.read_bytes() == whole


def test_a_partition_that_is_dropped_whole_can_be_searched(tmp_path):
    paths, file, _ = run(tmp_path, [1, 3, 4])
    assert len(twins.search(paths, LSH, occurrence=[file.path])) == 100 * 99 // 2


@pytest.mark.parametrize("first", range(-1500, -1400, 10))
def test_a_swarm_at_the_floor_is_kept_whatever_the_sample(tmp_path, first):
    matches = np.count_nonzero(first <= SWARM) - 1
    assert run(tmp_path, [800], first=first, min_matches=matches)[2] == NOISE[first <= NOISE].tolist()


def test_one_match_above_the_floor_is_enough_where_the_sample_shows_it(tmp_path):
    # This window's sample holds more than its share of the swarm.
    matches = np.count_nonzero(SWARM >= -1420) - 1
    assert SWARM[-1] in run(tmp_path, [800], first=-1420, min_matches=matches - 1)[2]


def test_what_matches_a_few_examples_stays_unless_it_is_the_edge_of_the_noise(tmp_path):
    """The noise fills rows 1000 to 2000 and has a rare variant, which the earthquake at row 100 resembles."""
    rng = np.random.default_rng(1)
    bits = twins.random_bits(rng, len(INDEXES), 1024)
    noise, quake = bits[1000].copy(), bits[100].copy()
    bits[1000:2000] = noise
    bits[1000:2000:50] = noise | quake
    lsh = Lsh(tables=100, hashes=4, votes=2, seed=0, min_dt=5)
    paths = twins.write_partitions(tmp_path, np.packbits(bits, axis=1), INDEXES, [])
    assert any(idx1 == INDEXES[100] for _, idx1, _ in twins.search(paths, lsh))

    options = {"first": -1500, "stop": 1500, "max_share": 0.01, "min_matches": 60, "threads": 1}
    filter_occurrences(fingerprints=paths, output=tmp_path / "out", channel="X.A..Z", window="1970", lsh=lsh, **options)
    assert workfile.Reader(tmp_path / "out", FORMAT).read("dropped").tolist() == [[INDEXES[996], INDEXES[2004]]]


def dropped_rows(folder, bits):
    paths = twins.write_partitions(folder, np.packbits(bits, axis=1), INDEXES, [])
    options = {"first": -1500, "stop": 1500, "max_share": 0.01, "min_matches": 60, "threads": 1}
    lsh = Lsh(tables=100, hashes=4, votes=2, seed=0, min_dt=12)
    filter_occurrences(fingerprints=paths, output=folder / "out", channel="X.A..Z", window="1970", lsh=lsh, **options)
    return (workfile.Reader(folder / "out", FORMAT).read("dropped") - INDEXES[0]).tolist()


def test_an_earthquake_loses_only_the_windows_in_which_it_passes_for_the_noise(tmp_path):
    """Rows 100 to 110 are the earthquake. They resemble a rare variant of the noise, and the first two the noise."""
    bits = twins.random_bits(np.random.default_rng(1), len(INDEXES), 1024)
    noise, quake = bits[1000].copy(), bits[100].copy()
    bits[1000:2000] = bits[100:102] = noise
    bits[1000:2000:50] = noise | quake
    bits[102:110] = quake
    assert dropped_rows(tmp_path, bits) == [[100, 102], [989, 2011]]


def test_a_lasting_noise_takes_its_onset_with_it_even_if_it_wavers(tmp_path):
    bits = twins.random_bits(np.random.default_rng(2), len(INDEXES), 1024)
    rows = np.arange(1000, 1500)
    bits[rows[rows % 20 < 17]] = bits[1000]
    assert dropped_rows(tmp_path, bits) == [[989, 1508]]
