import numpy as np
import pytest

from quakefast.align import station
from quakefast.align.channels import ChannelSum
from quakefast.align.clusters import Neighbourhood, find_clusters
from quakefast.pairs.record import PAIR
from quakefast.pairs.store import FORMAT, append_pairs
from quakefast.storage import workfile
from tests.align import twins
from tests.pairs.twins import in_order, random_pairs

NEAR = Neighbourhood(along=10, across=3, reach=3)
NEIGHBOURHOODS = [NEAR, Neighbourhood(0, 0, 0), Neighbourhood(4, 1, 5), Neighbourhood(30, 2, 2)]


def scattered(seed, count, dts=(1, 60), first=-400, length=800):
    """Return distinct sorted pairs whose votes often tie."""
    pairs = np.unique(random_pairs(np.random.default_rng(seed), count, dts, (first, first + length))[["dt", "idx1"]])
    return np.array([(dt, index, 1 + (dt * index) % 3) for dt, index in pairs.tolist()], PAIR)


def test_a_sum_is_scaled_by_the_channels_that_were_live_at_both_times(vector_path):
    live = [np.array([[0, 1000]]), np.array([[0, 200]]), np.array([[0, 100]])]
    pairs = [(50, 49, 2)] * 3 + [(50, 50, 2)] * 2 + [(50, 150, 2), (50, 151, 1), (51, 0, 5)]
    assert ChannelSum(live, 6)(np.array(pairs, PAIR)).tolist() == [(50, 49, 6), (50, 50, 6), (50, 150, 6)]


@pytest.mark.parametrize("channels", [1, 2, 3, 6, 64])
@pytest.mark.parametrize("first", [-30, 2**40])
def test_channel_sums_match_their_twin(vector_path, channels, first):
    rng = np.random.default_rng(channels)
    live = [first + np.sort(rng.choice(70, 2 * ((n + 1) % 4), replace=False)).reshape(-1, 2) for n in range(channels)]
    for count in 0, 1, 400:
        pairs = in_order(random_pairs(rng, count, (1, 6), (first, first + 60)))
        assert ChannelSum(live, 200)(pairs.copy()).tolist() == twins.channel_sum(pairs, live, 200)


def test_more_channels_than_a_mask_holds_are_refused():
    with pytest.raises(ValueError, match="65 channels"):
        ChannelSum([np.array([[0, 1]])] * 65, 1)


@pytest.mark.parametrize("near", NEIGHBOURHOODS)
@pytest.mark.parametrize(("count", "first"), [(0, 0), (1, 0), (300, -400), (1500, -(2**40)), (1500, 2**32 - 400)])
def test_clusters_match_their_twin(vector_path, near, count, first):
    pairs = scattered(count, count, first=first)
    for min_pairs in 1, 3:
        assert find_clusters(pairs, near, min_pairs).tolist() == twins.clusters(pairs.tolist(), near, min_pairs)


def test_neighbours_join_up_to_the_gaps_and_no_further(vector_path):
    pairs = [(100, 0, 9), (100, 10, 9), (100, 21, 2), (103, -10, 1), (107, -10, 1)]
    expected = [(100, -10, 10, 19, 3, 0, 3), (100, 21, 21, 2, 1, 0, 0), (107, -10, -10, 1, 1, 0, 0)]
    assert find_clusters(np.array(pairs, PAIR), NEAR, 1).tolist() == expected


def test_a_blob_gives_a_cluster_no_wider_than_the_limit(vector_path):
    pairs = np.array([(dt, index, 50 - abs(dt - 120)) for dt in range(100, 141) for index in range(5)], PAIR)
    (cluster,) = find_clusters(pairs, NEAR, 1)
    assert (cluster["dt"], cluster["below"], cluster["above"], cluster["pairs"]) == (120, 3, 3, 35)


def run(folder, channels, near=NEAR, partitions=1, **options):
    paths = []
    for name, pairs in channels.items():
        edges = np.linspace(-400, 5000, partitions + 1).astype(int)
        for number in range(partitions):
            later = pairs["idx1"] + pairs["dt"]
            paths.append(folder / f"{name}-{number}")
            with workfile.writing(paths[-1], FORMAT) as file:
                append_pairs(file, [pairs[(edges[number] <= later) & (later < edges[number + 1])]], range(-400, 5000))
                file.append("runs", edges[None, number : number + 2])
                file.append("searched", edges[None, number : number + 2])
                file.meta["channel"] = name
    options = {"min_votes": 2, "min_pairs": 2, "threads": 1, "sort_memory_mb": 100} | options
    counts = station.cluster_station(pairs=paths, output=folder / "clusters", station="X.A", near=near, **options)
    return workfile.Reader(folder / "clusters", station.FORMAT), counts


@pytest.mark.parametrize("near", NEIGHBOURHOODS)
def test_clusters_survive_a_boundary_at_every_diagonal(tmp_path, monkeypatch, near):
    monkeypatch.setattr(station, "dt_ranges", lambda *_: [(dt, dt + 1) for dt in range(62)])
    channels = {name: scattered(seed, 700) for seed, name in enumerate("EN")}
    summed = twins.channel_sum(np.concatenate(list(channels.values())), [[(-400, 5000)]] * 2, 2)
    file, counts = run(tmp_path, channels, near, min_pairs=1)
    expected = twins.clusters(summed, near, 1)
    assert file.read("rows").tolist() == expected
    assert (counts["summed_pairs"], counts["clusters"]) == (len(summed), len(expected))
    (by_votes,) = file.read("by_votes")
    assert np.repeat(np.arange(len(by_votes)), by_votes).tolist() == sorted(c[3] for c in expected)


def test_the_cluster_file_does_not_depend_on_partitions_memory_or_threads(vector_path, tmp_path):
    channels = {name: scattered(seed, 6000, (1, 200), length=4000) for seed, name in enumerate("ENZ")}
    whole, counts = run(tmp_path / "whole", channels)
    cut, _ = run(tmp_path / "cut", channels, partitions=4, threads=3, sort_memory_mb=0.01)
    assert counts["clusters"] > 1024
    assert cut.path.read_bytes() == whole.path.read_bytes()


def test_a_period_has_the_pairs_of_its_later_times_whatever_the_partitions_and_what_follows(tmp_path):
    channels = {name: scattered(seed, 6000, (1, 200), length=4000) for seed, name in enumerate("EN")}
    options = {"later": (1000, 2500), "reaches": [50]}
    whole, counts = run(tmp_path / "whole", channels, partitions=4, **options)
    own = {name: each[np.digitize(each["idx1"] + each["dt"], (1000, 2500)) == 1] for name, each in channels.items()}
    assert run(tmp_path / "own", own, **options)[0].path.read_bytes() == whole.path.read_bytes()
    assert (counts["pairs"], counts["fingerprints"], counts["searched"]) == (sum(map(len, own.values())), 3000, 3000)
    assert whole.read("runs").tolist() == [[-400, 2500]]
    assert whole.read("by_votes").sum(axis=1).tolist() == np.bincount(whole.read("rows")["dt"] > 50).tolist()


def test_a_station_without_pairs_has_no_clusters(vector_path, tmp_path):
    file, counts = run(tmp_path, {"Z": np.empty(0, PAIR)})
    assert (file.rows("rows"), counts["pairs"], counts["fingerprints"]) == (0, 0, 5400)
