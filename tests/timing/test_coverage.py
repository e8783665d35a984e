import numpy as np
import pytest

from quakefast.timing import coverage


@pytest.mark.parametrize("origin", [-100, 2**40])
@pytest.mark.parametrize("count", [0, 1, 5, 40])
def test_runs_behave_as_sets_of_indexes(origin, count):
    rng = np.random.default_rng(count)
    firsts = origin + rng.integers(200, size=count)
    runs = np.stack([firsts, firsts + rng.integers(1, 12, count)], axis=1)
    expected = sorted({index for first, stop in runs.tolist() for index in range(first, stop)})
    union, every = coverage.union(np.array_split(runs, 3)), origin + np.arange(-5, 220)
    assert coverage.expand(union).tolist() == expected
    assert every[coverage.holds(union, every)].tolist() == expected
    np.testing.assert_array_equal(coverage.runs_of(np.array(expected, np.int64)), union, strict=True)


def test_runs_that_touch_or_nest_become_one():
    runs = np.array([[5, 9], [-3, 5], [0, 1], [10, 11]])
    assert coverage.union([runs]).tolist() == [[-3, 9], [10, 11]]
