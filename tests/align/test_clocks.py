import numpy as np
import pytest

from quakefast.align.clocks import displacement
from quakefast.align.clusters import CLUSTER
from quakefast.align.network import Agreement

AGREEMENT = Agreement(moveout=15, dt_tolerance=1, min_stations=None, min_votes_alone=100)


def clusters(times, seed):
    """Every pair of the times, among three times as many clusters of chance."""
    random = np.random.default_rng(seed)
    earlier, later = (times[each] for each in np.triu_indices(len(times), 1))
    found = np.zeros(4 * len(earlier), CLUSTER)
    found["dt"], found["first"] = random.integers(20, 18_000, (2, len(found)))
    found["dt"][: len(earlier)], found["first"][: len(earlier)] = later - earlier, earlier
    found["last"] = found["first"] + random.integers(0, 6, len(found))
    return found


@pytest.mark.parametrize(("late", "expected"), [(0, None), (14, None), (50, -50), (-27_000, 27_000)])
def test_a_station_whose_earthquakes_are_all_displaced_is_found_with_the_amount(late, expected):
    times = np.sort(np.random.default_rng(0).integers(0, 18_000, 12))
    others = np.concatenate([clusters(times, 1), clusters(times + 1, 2)])
    assert displacement(clusters(times + late, 3), others, AGREEMENT) == pytest.approx(expected, abs=2)


def test_machines_on_one_schedule_and_stations_with_nothing_in_common_are_not():
    hourly = np.arange(12) * 3000
    assert displacement(clusters(hourly + 700, 3), clusters(hourly, 1), AGREEMENT) is None
    assert displacement(clusters(hourly, 3)[66:], clusters(hourly, 1)[66:], AGREEMENT) is None
    assert displacement(clusters(hourly, 3), np.empty(0, CLUSTER), AGREEMENT) is None
