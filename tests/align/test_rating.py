import numpy as np
import pytest

from quakefast.align import rating
from quakefast.timing import coverage


def test_pairs_of_times_are_counted_in_each_ring_as_brute_force_counts_them():
    live = np.array([[0, 700], [1500, 1600], [1900, 3000]])
    times = coverage.expand(live)
    dt = (times[times >= 1550, None] - times).ravel()
    expected = np.bincount(rating.ring_of(dt[dt > 0], [200, 1500]))
    assert rating.pairs_of_times(live, 1550, [200, 1500]) == pytest.approx(expected, rel=0.01)


def test_a_ring_with_more_places_pays_for_them_and_one_with_none_does_not():
    assert rating.handicaps(np.array([1e6, 1e6 * np.e**3, 0])).tolist() == [0, 30, 0]
