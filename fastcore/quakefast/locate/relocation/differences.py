"""The record of one differential time, and the work file that holds a catalogue's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.storage import workfile

PHASES = "P", "S"
FORMAT = workfile.Format("differences", 1)
ROWS_AT_ONCE = 2**18

# `time_s` is the first event's travel time less the second's, each from its starting origin time. `sigma_s` is its
# expected error. `coefficient` is the correlation, or 0 for a difference of picks. A pair's rows follow each other.
DIFFERENCE = np.dtype(
    [
        *(("first", "<i4"), ("second", "<i4"), ("site", "<i2"), ("phase", "i1")),
        *(("time_s", "<f4"), ("sigma_s", "<f4"), ("coefficient", "<f4")),
    ]
)
Differences = NDArray[Any]


def read_differences(path: Path) -> Iterator[Differences]:
    file = workfile.Reader(path, FORMAT)
    for start in range(0, file.rows("differences"), ROWS_AT_ONCE):
        yield file.read("differences", start, start + ROWS_AT_ONCE)


def correlation_sigma_s(coefficient: NDArray[np.floating[Any]], frequency_hz: float) -> NDArray[np.float64]:
    """Return the error of a delay: the phase error that the unlike part causes, and some for a perfect match too."""
    unlike = (1 - np.square(coefficient, dtype=np.float64)) / np.square(coefficient)
    return np.asarray(np.sqrt(unlike + 0.05) / (4 * np.pi * frequency_hz))


def pick_differences(pairs: NDArray[Any], travel_s: NDArray[Any], sigma_s: NDArray[Any]) -> Differences:
    """Return the differences of travel times (event, site, phase), which are NaN where there is no pick."""
    one, other = pairs.T
    time_s = travel_s[one] - travel_s[other]
    at = np.nonzero(~np.isnan(time_s))
    rows = np.zeros(len(at[0]), DIFFERENCE)
    rows["first"], rows["second"], rows["site"], rows["phase"] = one[at[0]], other[at[0]], *at[1:]
    rows["time_s"], rows["sigma_s"] = time_s[at], np.hypot(sigma_s[one], sigma_s[other])[at]
    return rows
