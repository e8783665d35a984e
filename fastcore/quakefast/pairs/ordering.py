"""Sort and merge pairs in memory, by dt and then idx1."""

import numpy as np

from quakefast.compute.vector import kernels
from quakefast.pairs.record import Pairs, join


def sort_pairs(parts: list[Pairs]) -> Pairs:
    """Return the pairs of all parts in order. The list is emptied, to free their memory early."""
    pairs = join(parts)
    parts.clear()
    spare = np.empty_like(pairs)
    return spare if len(pairs) and kernels("pairs._ordering").radix_sort(pairs, spare) else pairs


def merge_pairs(runs: list[Pairs]) -> Pairs:
    """Return the pairs of sorted runs in order. The list is emptied, to free their memory early."""
    edges = np.cumsum([0, *(len(run) for run in runs if len(run))])
    pairs = join(runs)
    runs.clear()
    spare = np.empty_like(pairs)
    return spare if len(pairs) and kernels("pairs._ordering").merge_runs(pairs, spare, edges) else pairs
