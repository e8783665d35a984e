"""Finite samples in, the ranges of them that are flat or filled out.

A straight line is told by its differences, which take one value, or two if it was rounded to counts. No test knows the
size of a count, so all of them hold in any unit and at any offset.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.compute import vector

Ranges = NDArray[np.int64]

# A digitiser too coarse for the noise flickers among this many values.
_FLICKER_VALUES = 3
# Slopes that agree this well are the same, whatever arithmetic drew the line.
_SLOPE_TOLERANCE = 1e-4
# A hole shorter than this share of a spectrogram window barely shows in it, and fewer samples line up by chance.
_SHORTEST_SHARE = 1 / 24
_SHORTEST_SAMPLES = 16
_NEIGHBOURS = 64


def flat_ranges(samples: NDArray[Any], window: int) -> Ranges:
    """Return rows of start and stop, which may overlap, for a spectrogram window of so many samples."""
    window = max(window, _SHORTEST_SAMPLES)
    flicker = vector.kernels("archive._screening").few_valued(samples, 0, _FLICKER_VALUES, window, 0, 0)
    lines = _lines(samples, max(round(window * _SHORTEST_SHARE), _SHORTEST_SAMPLES))
    long = lines[:, 1] - lines[:, 0] >= window
    short = lines[~long & ~covered(lines[:, 0], flicker)]
    short = short[_stand_out(samples, short)]
    fills = [line for line in short.tolist() if not _is_clipping(samples, line[0], line[1], window)]
    return np.concatenate([flicker, lines[long], np.array(fills, np.int64).reshape(-1, 2)])


def covered(places: NDArray[np.int64], ranges: Ranges) -> NDArray[np.bool_]:
    """Say which places lie in any of the ranges."""
    begun, ended = (np.searchsorted(np.sort(edges), places, side="right") for edges in ranges.T)
    return np.asarray(begun > ended)


def around(samples: NDArray[Any], places: NDArray[np.int64], offsets: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return a row of samples for each place, mirrored at the ends so that the level of the noise carries on."""
    last = len(samples) - 1
    return np.asarray(samples.take(last - np.abs(last - np.abs(places[:, None] + offsets)), mode="clip"), np.float64)


def _lines(samples: NDArray[Any], shortest: int) -> Ranges:
    rounding = 0 if samples.dtype.kind == "i" else 2 * float(np.finfo(samples.dtype).eps)
    differences = vector.kernels("archive._screening").few_valued(
        samples, 1, 2, shortest - 1, _SLOPE_TOLERANCE, rounding
    )
    return np.asarray(differences + np.array([0, 1]))


def _stand_out(samples: NDArray[Any], lines: Ranges) -> NDArray[np.bool_]:
    """Say which lines are far smoother than the data on both sides. In quiet counts, lines happen by themselves."""
    if not len(lines):
        return np.zeros(0, bool)

    def roughness(places: NDArray[np.int64], first: int, stop: int) -> NDArray[np.float64]:
        return np.abs(np.diff(around(samples, places, np.arange(first, stop)), 2))

    before = np.where(lines[:, 0] > 0, np.median(roughness(lines[:, 0], -_NEIGHBOURS, 0), axis=1), np.inf)
    after = np.where(lines[:, 1] < len(samples), np.median(roughness(lines[:, 1], 0, _NEIGHBOURS), axis=1), np.inf)
    within = roughness(lines.sum(axis=1) // 2, -5, 5).max(axis=1)
    return np.asarray(np.minimum(before, after) > 2 * within)


def _is_clipping(samples: NDArray[Any], start: int, stop: int, window: int) -> bool:
    """Say whether a line is level, and nothing near goes beyond it. A fill far from the data is left to its steps."""
    middle = (start + stop) // 2
    near = samples[max(start - window, 0) : stop + window]
    return bool(samples[middle] == samples[middle - 1] and samples[middle] in (near.min(), near.max()))
