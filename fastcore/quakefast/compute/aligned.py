"""Arrays that start on a cache line. NumPy's start on any 16 bytes, so half of all vectors would straddle two."""

import math

import numpy as np
from numpy.typing import NDArray


def aligned(shape: tuple[int, ...]) -> NDArray[np.float32]:
    size = math.prod(shape)
    room = np.empty(size + 16, np.float32)
    start = -room.__array_interface__["data"][0] % 64 // 4
    return room[start : start + size].reshape(shape)
