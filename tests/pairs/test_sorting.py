from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from quakefast.pairs import sorting
from quakefast.pairs.diagonals import dt_ranges
from quakefast.pairs.store import FORMAT, append_pairs, open_pairs, read_merged
from quakefast.storage import workfile
from tests.pairs.twins import in_order, random_pairs

INDEXES = range(-1000, 1500)


def stored(path, pairs, indexes=INDEXES):
    with workfile.writing(path, FORMAT) as file:
        assert append_pairs(file, np.array_split(pairs, 7), indexes) == len(pairs)
    return open_pairs(path)


@pytest.mark.parametrize(("memory_mb", "most_runs"), [(100, 64), (0.2, 64), (0.02, 64), (0.1, 3)])
@pytest.mark.parametrize("threads", [1, 3])
def test_any_budget_gives_every_pair_in_order(tmp_path, monkeypatch, memory_mb, most_runs, threads):
    monkeypatch.setattr(sorting, "_MOST_RUNS_MERGED", most_runs)
    rng = np.random.default_rng(0)
    pairs = random_pairs(rng, 12_000)
    pairs["sim"] = (pairs["dt"] + pairs["idx1"]) % 256
    with sorting.sorting(tmp_path / "pairs", INDEXES, memory_mb, threads) as sorter:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(sorter.add, np.split(pairs, np.sort(rng.integers(len(pairs), size=40)))))
        assert bool(list(tmp_path.iterdir())) == (pairs.nbytes > memory_mb * 1e6)
        assert np.concatenate(list(sorter.sorted())).tobytes() == in_order(pairs).tobytes()
    assert not list(tmp_path.iterdir())


def test_runs_of_a_killed_job_are_ignored_and_cleared(tmp_path):
    (tmp_path / ".pairs.runs").mkdir()
    for name in "0.qf", "999.qf":
        (tmp_path / ".pairs.runs" / name).write_text("stale")
    pairs = random_pairs(np.random.default_rng(0), 500)
    with sorting.sorting(tmp_path / "pairs", INDEXES, 0.01, 1) as sorter:
        sorter.add(pairs)
        assert np.concatenate(list(sorter.sorted())).tobytes() == in_order(pairs).tobytes()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("count", [0, 1, 1024, 1025, 6000])
@pytest.mark.parametrize("diagonals", [3, 500])
def test_a_range_of_dt_is_read_exactly(tmp_path, count, diagonals):
    rng = np.random.default_rng(count)
    pairs = in_order(random_pairs(rng, count, (1, diagonals + 1)))
    file = stored(tmp_path / "pairs", pairs)
    for first, stop in [(-5, 2**62), (-9, -1), *np.sort(rng.integers(diagonals + 3, size=(20, 2))).tolist()]:
        expected = pairs[(first <= pairs["dt"]) & (pairs["dt"] < stop)]
        assert read_merged([file], first, stop).tobytes() == expected.tobytes()


def test_ranges_cover_every_pair_once_and_stay_near_their_size(tmp_path):
    rng = np.random.default_rng(0)
    parts = [in_order(random_pairs(rng, count)) for count in (30_000, 0, 9000)]
    files = [stored(tmp_path / str(number), part) for number, part in enumerate(parts)]
    found = [read_merged(files, *dts) for dts in dt_ranges(files, 4096)]
    assert np.concatenate(found).tobytes() == in_order(np.concatenate(parts)).tobytes()
    assert max(map(len, found)) < 2 * 4096


@pytest.mark.parametrize("span", [2**32, 2**32 + 1, 2**50])
@pytest.mark.parametrize("first", [-(2**40), 0, 2**40])
def test_the_furthest_pairs_survive_storing(tmp_path, first, span):
    pairs = random_pairs(np.random.default_rng(0), 2)
    pairs[:] = [(1, first + span - 2, 255), (span - 1, first, 1)]
    assert (
        read_merged([stored(tmp_path / "pairs", pairs, range(first, first + span))], 0, 2**62).tolist()
        == pairs.tolist()
    )
