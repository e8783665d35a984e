import numpy as np
import pytest

from quakefast.compute.vector import kernels
from quakefast.onsets.volume import Limits, lay_out
from tests.locate.test_hypocentre import network
from tests.paths import same_on_every_path


@pytest.mark.parametrize(("nodes", "terms"), [(1, 1), (700, 9)])
def test_migration_keeps_the_best_nodes_weighted_sum_at_each_time(nodes, terms):
    random = np.random.default_rng(nodes)
    onsets, at = random.integers(0, 32, 3000, np.int16), random.integers(0, 2500, (nodes, terms), np.int32)
    weight, start = random.integers(0, 90, (nodes, terms), np.int16), random.integers(-900, 0, nodes, np.int16)

    def compute():
        best, node = np.empty(256, np.int16), np.zeros(256, np.int32)
        kernels("onsets._migrating").migrate(onsets, at, weight, start, 128, best, node)
        return np.array([best, node])

    sums = start[:, None] + (weight[..., None] * onsets[at[..., None] + 128 + np.arange(256)].astype(int)).sum(axis=1)
    np.testing.assert_array_equal(compute(), [sums.max(axis=0), sums.argmax(axis=0)])
    assert same_on_every_path(compute)


def test_each_peak_is_widened_to_a_parabola_and_the_highest_counts():
    random, reach = np.random.default_rng(0), np.array([1.5, 12.0])
    heights = (random.uniform(0, 31, (2, 200)) * (random.random((2, 200)) < 0.1)).astype(np.float32)

    def compute():
        out = np.full((2, 200), -1, np.int16)
        kernels("onsets._migrating").widen(heights, reach, 20, 150, out)
        return out

    off = (np.arange(200) - np.arange(200)[:, None]) / reach[:, None, None]
    expected = (heights[:, None] * (1 - off**2).clip(0)).max(axis=2)
    np.testing.assert_allclose(compute()[:, 20:150], expected[:, 20:150], atol=0.501)
    assert (compute()[:, :20] == -1).all() and (compute()[:, 150:] == -1).all() and same_on_every_path(compute)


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
