"""Seeded samples in which an item's chance does not depend on which other items there are."""

import numpy as np
from numpy.typing import NDArray


def lots(items: NDArray[np.int64], seed: int) -> NDArray[np.uint64]:
    """Return an evenly spread 64-bit number for each integer: the SplitMix64 generator, jumped to that place."""
    state = items.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(seed * 0xD1B54A32D192ED03 % 2**64)
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(state ^ state >> np.uint64(31), np.uint64)
