import math
from itertools import combinations

import numpy as np
import pytest

from quakefast.families.polarity import SIGN, find_reversals

TIMES_S = 100.0 * np.arange(24)


def signs(is_reversed):
    """Three families take turns, and every two members of one are compared at station 2."""
    pairs = [(one, other) for one, other in combinations(range(len(TIMES_S)), 2) if one % 3 == other % 3]
    return np.array([(2, TIMES_S[b], TIMES_S[a], a % 3, is_reversed(a) != is_reversed(b)) for a, b in pairs], SIGN)


@pytest.mark.parametrize(("first", "stop", "span_s"), [(10, 24, (950, math.inf)), (6, 15, (550, 1450))])
def test_a_reversal_is_placed_between_the_events_on_either_side(first, stop, span_s):
    assert find_reversals(signs(lambda event: first <= event < stop)) == [(2, *span_s)]


@pytest.mark.parametrize(
    "is_reversed", [lambda _: False, lambda event: event % 3 == 0 and event > 10, lambda event: event % 4 == 1]
)
def test_one_familys_own_change_or_scattered_signs_are_no_reversal(is_reversed):
    assert not find_reversals(signs(is_reversed))
