"""Any number of pairs in, each later fingerprint's best few out.

The transients of real noise are energetic, and resemble each other a little. All their pairs would grow with the square
of the duration, and say nothing.
"""

from threading import Lock

import numpy as np
from numpy.typing import NDArray

from quakefast.pairs.record import PAIR, Pairs

# A pair is held as one number, which sorts by row, then by falling votes, then by dt.
_ROW_AND_DT_BITS = 56
_LEAST_WAITING = 1 << 16


def most_rows(longest_dt: int) -> int:
    return 1 << max(_ROW_AND_DT_BITS - longest_dt.bit_length(), 0)


class Partners:
    """Keeps the pairs with the most votes, and of equals the closest, whatever the order in which they come."""

    def __init__(self, indexes: NDArray[np.int64], most: int) -> None:
        """`indexes` are the later fingerprints', in order, and no more than `most_rows`."""
        self._indexes, self._most, self._lock = indexes, most, Lock()
        self._dt_bits = np.uint64(_ROW_AND_DT_BITS - (len(indexes) - 1).bit_length())
        self._parts, self._waiting = [np.empty(0, np.uint64)], 0
        self.least_votes = np.zeros(len(indexes), np.uint8)
        """A pair with fewer votes than its row has here need not be offered."""

    def add(self, pairs: Pairs) -> None:
        rows = self._indexes.searchsorted(pairs["idx1"] + pairs["dt"])
        numbers = (rows << 8 | 255 - pairs["sim"]).astype(np.uint64) << self._dt_bits | pairs["dt"].astype(np.uint64)
        with self._lock:
            self._parts.append(numbers)
            self._waiting += len(numbers)
            if self._waiting >= max(len(self._parts[0]), _LEAST_WAITING):
                self._prune()

    def best(self) -> Pairs:
        self._prune()
        heads = (self._parts[0] >> self._dt_bits).view(np.int64)
        pairs = np.empty(len(heads), PAIR)
        pairs["dt"], pairs["sim"] = self._parts[0] - (heads.view(np.uint64) << self._dt_bits), 255 - (heads & 255)
        pairs["idx1"] = self._indexes[heads >> 8] - pairs["dt"]
        return pairs

    def _prune(self) -> None:
        numbers = np.concatenate(self._parts)
        numbers.sort()
        heads = (numbers >> self._dt_bits).view(np.int64)
        rows, kept = heads >> 8, np.ones(len(numbers), np.bool_)
        kept[self._most :] = rows[self._most :] != rows[: -self._most]
        last = heads[:-1][kept[:-1] & ~kept[1:]]
        self.least_votes[last >> 8] = 255 - (last & 255)
        self._parts, self._waiting = [numbers[kept]], 0
