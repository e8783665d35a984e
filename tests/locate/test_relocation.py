import numpy as np
import pytest

from benchmarks.relocation import Fault, calaveras, fault
from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.relocation import clusters
from quakefast.locate.relocation.correlation import MARGIN, delays
from quakefast.locate.relocation.differences import pick_differences
from quakefast.locate.relocation.neighbours import choose_pairs, in_blocks
from quakefast.locate.relocation.solver import relocate

UNIFORM = VelocityModel((0.0,), (6.0,), (3.5,))
SITES_KM = np.array(
    [(np.cos(a) * r, np.sin(a) * r, 0) for a, r in zip(range(8), [4, 25, 9, 30, 6, 14, 20, 11], strict=True)]
)


@pytest.mark.parametrize("stations", [6, 16])
def test_a_fault_plane_is_recovered_with_errors_that_hold_the_truth(stations):
    # The events of one cluster share part of their error, so one cluster is too small a sample of it.
    runs = [fault(Fault(400, stations, seed)) for seed in range(3)]
    found = {name: np.mean([each[name] for each in runs]) for name in runs[0]}
    assert found["kept"] >= 380
    assert found["dip_deg"] == pytest.approx(60, abs=2)
    # The events start some 800 m from where they are.
    assert found["miss_m"] < 50
    assert found["within_1_sigma"] == pytest.approx(0.683, abs=0.05)
    assert found["within_2_sigma"] == pytest.approx(0.954, abs=0.025)


def test_hypodds_example_comes_out_as_it_does_in_hypodd(shared_data):
    found = calaveras(shared_data / "calaveras", with_picks=False)
    assert found["kept"] >= 0.95 * found["events"]
    assert found["after_m"] <= 50 < found["before_m"]


def exact(true_km, pairs):
    travel_s = np.linalg.norm(true_km[:, None] - SITES_KM, axis=2)[:, :, None] / np.array([6.0, 3.5])
    return pick_differences(np.array(pairs), travel_s, np.full_like(travel_s, 0.002))


def test_clusters_keep_their_own_means_and_loose_events_stay_put(monkeypatch):
    true_km = np.array([(0, 0, 5), (0.2, 0, 5), (9, 9, 9), (5, 5, 8), (5, 5.1, 8), (5, 5, 8.3), (5, 5, 7)], float)
    moved_km = np.array([(0.3, 0, 0), (-0.3, 0, 0), (1, 1, 1), (0, 0.2, 0.4), (0, -0.2, 0), (0, 0, -0.4), (0, 1, 0)])
    # The last pairs have three times each, which fix nothing.
    times = [exact(true_km, [(0, 1), (3, 4), (3, 5)]), exact(true_km, [(1, 3)])[:3], exact(true_km, [(5, 6)])[:3]]
    results = []
    for rows in 2**18, 7:
        monkeypatch.setattr(clusters, "ROWS_AT_ONCE", rows)
        results.append(relocate(true_km + moved_km, np.ones(7), SITES_KM, UNIFORM, lambda: times))
    for result in results:
        assert result.cluster.tolist() == [2, 2, 0, 1, 1, 1, 0]
        expected_km = true_km + moved_km * (result.cluster == 0)[:, None]
        np.testing.assert_allclose(result.hypocentres[:, :3], expected_km, atol=0.002)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_catalogue_with_no_differential_times_relocates_nothing(count):
    start_km = 100.0 * np.arange(3 * count).reshape(count, 3)
    assert not len(pairs := choose_pairs(start_km, np.arange(count), 10))
    assert in_blocks(pairs, start_km, 10) == []
    assert relocate(start_km, np.ones(count), SITES_KM, UNIFORM, list).cluster.tolist() == [0] * count


def test_pairs_grow_in_step_with_the_events_and_link_families_and_neighbours():
    places_km = np.random.default_rng(0).uniform(0, 5, (3000, 3))
    places_km[2000:], places_km[1999] = places_km[0], 100
    pairs = choose_pairs(places_km, np.r_[np.arange(2000), np.zeros(1000, int)], 10)
    assert len(pairs) < 20 * len(places_km)
    assert set(pairs[:, 1].tolist()) == set(range(1, 3000)) - {1999}
    in_family = (pairs[:, 0] >= 2000) | (pairs[:, 0] == 0)
    assert set(pairs[in_family, 1].tolist()) >= set(range(2000, 3000)) <= set(pairs[~in_family, 1].tolist())
    assert sorted(map(tuple, np.concatenate(in_blocks(pairs, places_km, 500)))) == list(map(tuple, pairs))


def test_a_delay_is_measured_between_samples_with_its_coefficient():
    random, times, reach = np.random.default_rng(0), np.arange(120), 4
    cycles, phases = random.uniform(0.05, 0.45, (60, 1)), random.uniform(0, 2 * np.pi, (60, 1))

    def wave(late):
        return np.cos(2 * np.pi * cycles * (times - late) + phases).sum(axis=0)

    dead, loud_end = wave(0) * np.nan, wave(0) + 9 * (times > 75) * wave(40)
    windows = [(wave(0), wave(0)), (3 * wave(1.37), dead), (2 * wave(0), -wave(0)), (dead, dead), (wave(4.3), dead)]
    windows.append((loud_end, loud_end))
    lengths = np.array([120 - 2 * (MARGIN + reach)] * 5 + [40])
    pairs = np.array([(0, 1), (1, 0), (0, 2), (0, 3), (0, 4), (5, 0)])
    delay, coefficient = delays(np.array(windows), lengths, pairs, reach)
    assert delay[[0, 1, 5]] == pytest.approx([1.37, -1.37, 0], abs=0.01)
    assert coefficient == pytest.approx([1, 1, 1 / np.sqrt(10), 0, 0, 1], abs=0.02)
