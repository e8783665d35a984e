import numpy as np
import pytest
from scipy import signal

from quakefast.compute.vector import kernels
from quakefast.locate.projection import Projection
from quakefast.onsets.migration import Migration
from quakefast.onsets.volume import Limits, Volume, lay_out
from quakefast.pick.onsets import Onsets
from quakefast.waveforms.recorded import Recorded, Sensors
from tests.locate.test_hypocentre import network
from tests.paths import same_on_every_path


@pytest.mark.parametrize(("nodes", "terms"), [(1, 2), (1400, 6)])
def test_migration_keeps_the_best_nodes_weighted_sum_at_each_time(nodes, terms):
    random = np.random.default_rng(nodes)
    onsets, at = random.integers(0, 32, 3000, np.uint8), random.integers(0, 2500, (nodes, terms), np.int32)
    weight, start = random.integers(0, 170, (nodes, terms), np.uint8), random.integers(-900, 0, nodes, np.int16)

    def compute():
        best, node = np.full(256, -32768, np.int16), np.zeros(256, np.int32)
        kernels("onsets._migrating").migrate(onsets, at, weight, start, 128, best, node)
        return np.array([best, node])

    sums = start[:, None] + (weight[..., None] * onsets[at[..., None] + 128 + np.arange(256)].astype(int)).sum(axis=1)
    np.testing.assert_array_equal(compute(), [sums.max(axis=0), sums.argmax(axis=0)])
    assert same_on_every_path(compute)


@pytest.mark.parametrize("stations", [1, 3])
def test_the_score_is_the_standardised_sum_of_the_peaks_widened_to_parabolas(stations):
    """One station's weights are too large for a byte."""
    random, reach, count = np.random.default_rng(stations), np.array([1.5, 12.0]), 1500
    peaks, rarity = np.zeros((2, stations, 2, count), np.float32)
    for row in np.ndindex(stations, 2):
        steps = random.choice(np.arange(20 * row[1] + 20, count - 20, 40), 30, replace=False)
        peaks[*row, steps], rarity[*row, steps] = np.arange(30, 0, -1), np.log(count / 15 / (np.arange(30) + 0.5))
    recorded = Recorded(0, count / 10, [], Sensors([100] * stations, [([0], [1])] * stations))
    onsets, delays = Onsets(recorded, 1, peaks[:, 0], peaks, peaks >= 0), random.integers(0, 60, (1, stations, 2))
    arrays = np.zeros((1, 3)), np.zeros(1, np.int64), np.arange(stations)[None], np.ones((1, stations)), delays / 10
    migration = Migration(onsets, Volume(Projection(0, 0), (0, 0), *arrays, reach[None] / 10))

    off = (np.arange(count) - np.arange(count)[:, None]) / reach[:, None, None]
    widened = (rarity[:, :, None] * (1 - off**2).clip(0)).max(axis=3).reshape(-1, count)
    total = sum(row[delay:][: count - 60] - row.mean() for row, delay in zip(widened, delays.ravel(), strict=True))
    scores = migration.scan()[0][migration.lead :][: count - 60]
    np.testing.assert_allclose(scores, total / np.sqrt(widened.var(axis=1).sum()), atol=0.2)
    assert same_on_every_path(lambda: migration.scan()[0])
    peaks = migration.scan()[0][signal.find_peaks(migration.scan()[0], 0, distance=9.5)[0]]
    np.testing.assert_array_equal(np.sort(migration.shifted_peaks([np.zeros(stations, int)], 9.5, 5)), np.sort(peaks))


def test_pruning_changes_no_score_above_the_least_and_none_of_the_highest_shifted_peaks():
    random, volume = np.random.default_rng(0), lay_out(network(), Limits(), 4)
    stations = volume.station.max() + 1
    peaks = (random.random((stations, 2, 2500)) * (random.random((stations, 2, 2500)) < 0.1)).astype(np.float32)
    recorded = Recorded(0, 1000, [], Sensors([100] * stations, [([0], [1])] * stations))
    migration = Migration(Onsets(recorded, 4, peaks[:, 0], peaks, peaks >= 0), volume)
    scores, nodes = migration.scan()
    least = np.sort(scores)[-200]
    pruned, high = migration.scan_above(least), scores >= least
    np.testing.assert_array_equal(np.array(pruned)[:, high], [scores[high], nodes[high]])
    assert pruned[0][~high].max() < least and same_on_every_path(lambda: np.array(migration.scan_above(least)))
    trials = [np.arange(stations) * step for step in (90, 131)]
    few, every = (np.sort(migration.shifted_peaks(trials, 50, count)) for count in (10, 10_000))
    assert 10 <= len(few) < len(every) and (few[-10:] == every[-10:]).all()


def test_the_volume_reaches_beyond_the_network_in_cells_that_grow_with_distance():
    volume = lay_out(network(), Limits(), 1)
    reach_km = np.hypot(*volume.place_km[:, :2].T)
    assert reach_km.max() > 60 and volume.place_km[:, 2].max() > 30
    assert volume.size[reach_km > 55].min() > volume.size[(reach_km < 5) & (volume.place_km[:, 2] < 5)].max()


def test_the_users_limits_hold_across_the_antimeridian():
    volume = lay_out(network((-17.0, 179.98)), Limits((-17.1, -16.95), (179.9, -179.9), (2, 9)), 1)
    latitude, longitude = volume.projection.to_degrees(*volume.place_km[:, :2].T)
    assert (latitude.min(), latitude.max()) == pytest.approx((-17.1, -16.95), abs=0.015)
    assert ((longitude % 360).min(), (longitude % 360).max()) == pytest.approx((179.9, 180.1), abs=0.015)
    assert 2 < volume.place_km[:, 2].min() < volume.place_km[:, 2].max() < 9
