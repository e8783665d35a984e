import numpy as np
import pytest
from scipy.optimize import minimize

from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.traveltimes import first_arrivals

LAYERED = VelocityModel((0.0, 2.0, 6.0, 12.0, 30.0), (4.0, 5.5, 5.0, 6.4, 8.0), (2.3, 3.2, 2.9, 3.7, 4.6))


def least_time(model, distance, source, receiver):
    """Fermat's principle, over the paths that go straight up and those that touch each deeper boundary."""
    tops, speeds = np.array(model.depth_km), np.array(model.vp_km_s)

    def legs(upper, lower):
        thickness = np.diff(np.clip([-np.inf, *tops[1:], np.inf], upper, lower))
        return [(h, v) for h, v in zip(thickness, speeds, strict=True) if h > 0]

    paths = [legs(*sorted([source, receiver]))]
    deeper = [(top, v) for top, v in zip(tops[1:], speeds[1:], strict=True) if top >= max(source, receiver)]
    paths += [[*legs(source, top), *legs(receiver, top), (0, v)] for top, v in deeper]

    def quickest(path):
        h, v = np.array(path).T
        even = np.full(len(h), 1 / len(h))
        whole = {"type": "eq", "fun": lambda shares: shares.sum() - 1}
        bounds = [(0, 1)] * len(h)
        time = lambda shares: (np.hypot(h, distance * shares) / v).sum()  # noqa: E731
        return minimize(time, even, bounds=bounds, constraints=whole, tol=1e-10).fun

    return min(map(quickest, paths))


def test_a_half_space_gives_straight_rays_up_to_a_station_above_sea_level():
    model = VelocityModel((0.0,), (5.0,), (2.5,))
    assert first_arrivals(model, "P", [0, 4, 3], [2, 2, -1], -1).time_s == pytest.approx([0.6, 1.0, 0.6])
    assert first_arrivals(model, "S", 4, 2, -1).time_s == pytest.approx(2.0)


def test_times_in_layers_are_the_least_of_any_path():
    random = np.random.default_rng(0)
    for distance, source, receiver in random.uniform([0, -1, -2], [200, 40, 3], (25, 3)):
        ours = first_arrivals(LAYERED, "P", distance, source, receiver).time_s
        assert ours == pytest.approx(least_time(LAYERED, distance, source, receiver), abs=2e-3)


def test_derivatives_are_the_slopes_of_the_times():
    distance, source = np.random.default_rng(1).uniform([0, -1.5], [200, 40], (300, 2)).T
    rays, step = first_arrivals(LAYERED, "S", distance, source, -1), 1e-4
    farther = first_arrivals(LAYERED, "S", distance + step, source, -1).time_s
    deeper = first_arrivals(LAYERED, "S", distance, source + step, -1).time_s
    assert rays.per_distance == pytest.approx((farther - rays.time_s) / step, abs=2e-3)
    assert rays.per_depth == pytest.approx((deeper - rays.time_s) / step, abs=2e-3)
