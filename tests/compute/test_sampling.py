import numpy as np
import pytest
from scipy.stats import kstest

from quakefast.compute.sampling import lots


def test_seed_zero_gives_the_sequence_of_splitmix64():
    assert lots(np.array([1, 2, 3]), 0).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


@pytest.mark.parametrize("first", [-5000, 2**40])
def test_lots_are_even_and_unrelated_between_seeds(first):
    one, other = (lots(first + np.arange(10_000), seed) / 2.0**64 for seed in (1, 2**32 - 1))
    assert kstest(one, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.04


def test_an_items_lot_does_not_depend_on_the_other_items():
    items = np.arange(-50, 50)
    np.testing.assert_array_equal(lots(items[::-7], 3), lots(items, 3)[::-7])
