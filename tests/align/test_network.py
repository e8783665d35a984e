"""From the stations' cluster files to candidates."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from quakefast.align import association, candidates, period
from quakefast.align.chance import Chance
from quakefast.align.clusters import CLUSTER
from quakefast.align.events import Timing
from quakefast.align.glitches import GlitchTest
from quakefast.align.network import Agreement
from quakefast.align.station import FORMAT
from quakefast.pairs.diagonals import append_sorted
from quakefast.storage import workfile

AGREEMENT = Agreement(moveout=15, dt_tolerance=1, min_stations=None, min_votes_alone=100)
DAY = 72_000


def write_stations(folder, stations, live=None):
    """Write a cluster file for each list of (dt, first, votes)."""
    paths = []
    for number, rows in enumerate(stations):
        clusters = np.array([(dt, first, first + 4, votes, 5, 0, 0) for dt, first, votes in sorted(rows)], CLUSTER)
        paths.append(folder / f"station-{number}")
        with workfile.writing(paths[-1], FORMAT) as file:
            append_sorted(file, CLUSTER, [clusters])
            file.append("by_votes", np.bincount(clusters["votes"], minlength=1000)[None])
            file.append("runs", np.array([live[number] if live else (-DAY // 2, DAY // 2)]))
            counts = {"fingerprints": DAY, "searched": DAY, "pairs": 9, "summed_pairs": 9, "clusters": len(rows)}
            file.meta = {"station": f"X.S{number}", "counts": counts}
    return paths


def agreed(folder, stations, live=None, threads=1, **changes):
    """Return each pair of events as a list of (station, dt, first)."""
    files = [workfile.Reader(path, FORMAT) for path in write_stations(folder, stations, live)]
    pairs = {}
    for number, (part, _) in enumerate(association.Network(files, replace(AGREEMENT, **changes), threads).pairs()):
        for row in part:
            pairs.setdefault((number, row["pair"]), []).append(row[["station", "dt", "first"]].item())
    return sorted(pairs.values())


def associate(folder, stations, live=None, max_chance_per_day=None, threads=1):
    tables = {name: folder / name for name in ("output", "candidates_csv", "stages_csv", "occurrence_csv")}
    period.agree_in_period(
        clusters=write_stations(folder, stations, live),
        output=folder / "agreed",
        first=-(2**62),
        agreement=AGREEMENT,
        span=12,
        lag_ns=1_200_000_000,
        max_chance_per_day=max_chance_per_day,
        threads=threads,
    )
    candidates.associate_stations(
        glitches_csv=folder / "glitches.csv",
        archive=folder,
        glitch_test=GlitchTest({}, 6.0, None),
        periods=[folder / "agreed"],
        occurrence=[],
        agreement=AGREEMENT,
        timing=Timing(11.3, 2.5),
        lag_ns=1_200_000_000,
        threads=threads,
        **tables,
    )
    with tables["candidates_csv"].open() as file:
        return list(csv.DictReader(file)), workfile.Reader(tables["output"], candidates.FORMAT)


def random_stations(seed, count=25_000):
    """Return four stations' clusters for a day, which have nothing to do with each other."""
    rng, stations = np.random.default_rng(seed), []
    for _ in range(4):
        first, second = np.sort(rng.integers(-DAY // 2, DAY // 2, (2, count)), axis=0)
        rows = np.stack([second - first, first, 1 + rng.geometric(0.15, count)], axis=1)
        stations.append(rows[rows[:, 0] >= 12].tolist())
    return stations


@pytest.mark.parametrize("first", [-7, 2**40])
@pytest.mark.parametrize(("later", "further"), [(0, 0), (15, 1), (-15, -1), (16, 0), (-16, 0), (0, 2), (0, -2)])
def test_stations_agree_within_the_moveout_and_the_tolerance_of_dt(vector_path, tmp_path, first, later, further):
    found = agreed(tmp_path, [[(500 + further, first + later, 10)], [(500, first, 20)]])
    agree = abs(later) <= 15 and abs(further) <= 1
    assert found == [[(1, 500, first), (0, 500 + further, first + later)]] * agree


def test_two_clusters_of_one_station_are_not_two_stations(tmp_path):
    assert agreed(tmp_path, [[(500, 0, 20), (501, 12, 20)], []]) == []


def test_min_stations_is_respected(tmp_path):
    stations = [[(500, 0, 30), (900, 0, 30)], [(500, 3, 20), (900, 3, 20)], [(900, 5, 10)]]
    assert agreed(tmp_path, stations, min_stations=3) == [[(0, 900, 0), (1, 900, 3), (2, 900, 5)]]


def test_a_lone_station_counts_if_it_is_strong_and_no_other_was_recording(tmp_path):
    stations, live = [[(500, 0, 100), (500, 700, 100), (500, 2000, 100), (600, 3000, 99)], []], [(0, 9000), (0, 1000)]
    assert agreed(tmp_path, stations, live) == [[(0, 500, 700)], [(0, 500, 2000)]]
    assert agreed(tmp_path, stations, live, min_stations=1) == [[(0, 500, first)] for first in (0, 700, 2000)]
    assert agreed(tmp_path, stations, live, min_stations=2) == []


def test_agreement_does_not_depend_on_ranges_of_dt_or_threads(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    stations = [rng.integers([12, -2000, 2], [60, 2000, 6], (800, 3)).tolist() for _ in range(3)]
    whole = agreed(tmp_path, stations)
    monkeypatch.setattr(association, "dt_ranges", lambda *_: [(dt, dt + 1) for dt in range(62)])
    assert len(whole) > 100
    assert agreed(tmp_path, stations, threads=3) == whole


def test_a_family_across_1970_is_listed_once_an_event(tmp_path):
    pairs = [(1000, -1000), (3000, -1000), (2000, 0)]
    rows, _ = associate(tmp_path, [[(dt, first + delay, 50) for dt, first in pairs] for delay in (0, 6)])
    # The middle of five windows of 13.56 s, 1.2 s apart, is 9.18 s after the first one starts.
    times = ["1969-12-31T23:40:09.180000Z", "1970-01-01T00:00:09.180000Z", "1970-01-01T00:40:09.180000Z"]
    assert [(row["time"], row["n_stations"], row["n_matches"]) for row in rows] == [(time, "2", "2") for time in times]


def test_a_family_with_too_many_pairs_for_memory_keeps_every_event(tmp_path, monkeypatch, caplog):
    rng = np.random.default_rng(0)
    times = 100 * np.arange(-100, 100) + rng.integers(0, 50, 200)
    strength = rng.integers(5, 100, 200)
    pairs = [(times[j] - times[i], times[i], strength[i] + strength[j]) for j in range(200) for i in range(j)]
    stations = [[(dt, first + delay, votes) for dt, first, votes in pairs] for delay in (0, 6)]
    whole, _ = associate(tmp_path, stations)
    assert len(whole) == 200
    assert "n_matches" not in caplog.text
    monkeypatch.setattr("quakefast.align.agreed.MOST_SIGHTINGS", 300)
    monkeypatch.setattr("quakefast.align.shortlist.LINKS_AT_ONCE", 1000)
    monkeypatch.setattr(association, "CLUSTERS_AT_ONCE", 2000)
    thinned, file = associate(tmp_path, stations)
    assert [(row["time"], row["score"]) for row in thinned] == [(row["time"], row["score"]) for row in whole]
    assert file.rows("sightings") < 1500
    assert "19900 pairs" in caplog.text


def test_a_cluster_that_one_station_alone_saw_is_proposed_but_is_no_candidate(tmp_path):
    rows, file = associate(tmp_path, [[(500, 0, 12), (700, 3000, 11), (900, 6000, 3)], [(900, 6004, 2)]])
    assert len(rows) == 2
    assert file.read("proposals")[["index", "dt"]].tolist() == [(2, 500), (6002, 900)]


def test_a_single_station_finds_events(tmp_path):
    rows, _ = associate(tmp_path, [[(500, 0, 150), (900, 5000, 20)]], max_chance_per_day=0.25)
    assert [row["n_stations"] for row in rows] == ["1", "1"]


@pytest.mark.parametrize(
    ("stations", "stage"), [([[], []], "no clusters"), ([[(500, 0, 9)], [(900, 0, 9)]], "no pairs of events that the")]
)
def test_a_run_without_events_says_where_they_ran_out(tmp_path, caplog, stations, stage):
    assert associate(tmp_path, stations, max_chance_per_day=0.25)[0] == []
    assert stage in caplog.text


def test_about_the_allowed_number_of_chance_events_pass(tmp_path):
    allowed, runs = 20, 6
    assert len(associate(tmp_path, random_stations(0))[0]) > 5 * allowed
    passed = sum(len(associate(tmp_path, random_stations(seed), None, allowed)[0]) for seed in range(runs))
    assert allowed * runs / 2 <= passed <= allowed * runs * 2


@pytest.mark.parametrize("scale", [10, 25])
def test_a_candidates_chance_is_counted_and_then_follows_the_tail_however_heavy(scale):
    points = 100 + np.random.default_rng(0).exponential(scale, 400).astype(int)
    chance = Chance(np.cumsum(np.bincount(points, minlength=points.max() + 2)[::-1])[::-1], shifts=4)
    counted, beyond = chance.expected(np.array([100 + scale, 100 + 7 * scale]))
    assert counted == np.count_nonzero(points >= 100 + scale) / 4
    assert 1 / 4 < beyond / (100 * np.exp(-7)) < 4


def test_planted_pairs_pass_the_threshold_that_stops_chance(tmp_path):
    planted = [(20_000 + 700 * n, -30_000 + 1000 * n) for n in range(10)]
    stations = random_stations(9, 12_000)
    for delay, rows in enumerate(stations[:3]):
        rows += [[dt, first + delay, 25] for dt, first in planted]
    _, file = associate(tmp_path, stations, max_chance_per_day=0.25, threads=2)
    expected = np.array([time for dt, first in planted for time in (first, first + dt)])
    assert np.abs(file.read("time")[:, None] - expected).min(axis=0).max() < 12
    assert file.rows("time") <= len(expected) + 2


def test_over_many_periods_chance_adds_the_events_allowed_and_no_more():
    rng, passed = np.random.default_rng(0), []
    for _ in range(2000):
        shifted, real = rng.exponential(30, 200).astype(int), rng.exponential(30, 100).astype(int)
        added = 2 * np.cumsum(np.bincount(shifted)[::-1])[::-1]
        passed.append(2 * np.count_nonzero(real >= Chance(added, 2).least_points(2)))
    assert 1.7 < np.mean(passed) < 2.2
