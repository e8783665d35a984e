"""Which fingerprint indexes exist, as sorted rows of (first, stop) that do not overlap."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Runs = NDArray[np.int64]
ALL_TIME = -(2**62), 2**62


def runs_of(indexes: NDArray[np.int64]) -> Runs:
    """Return the runs of consecutive values in sorted indexes."""
    if not len(indexes):
        return union([])
    ends = np.flatnonzero(np.diff(indexes) > 1)
    return np.stack([indexes[np.append(0, ends + 1)], indexes[np.append(ends, -1)] + 1], axis=1, dtype=np.int64)


def count(runs: Runs, first: int, stop: int) -> int:
    """Return how many of the indexes from `first` to `stop` lie within the runs."""
    return int(np.diff(np.clip(runs, first, stop)).sum())


def clipped(runs: Runs, first: int, stop: int) -> Runs:
    inside: Runs = np.clip(runs, first, stop)
    return inside.compress(inside[:, 0] < inside[:, 1], axis=0)


def union(many: Sequence[Runs]) -> Runs:
    runs = np.concatenate([np.empty((0, 2), np.int64), *many])
    if not len(runs):
        return runs
    first, stop = np.sort(runs[:, 0], kind="stable"), np.sort(runs[:, 1], kind="stable")
    apart = first[1:] > stop[:-1]
    return np.stack([first[np.r_[True, apart]], stop[np.r_[apart, True]]], axis=1)


def bridged(runs: Runs, longest: int) -> Runs:
    """Return the union of the runs, with the holes no longer than `longest` closed."""
    reach = np.array([0, longest], np.int64)
    return union([runs + reach]) - reach


def holds(runs: Runs, indexes: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return whether each index lies within a run."""
    inside: NDArray[np.bool_] = np.searchsorted(runs.ravel(), indexes, side="right") % 2 == 1
    return inside


def expand(runs: Runs) -> NDArray[np.int64]:
    """Return every index within the runs."""
    lengths = runs[:, 1] - runs[:, 0]
    return np.arange(lengths.sum()) + np.repeat(runs[:, 1] - np.cumsum(lengths), lengths)


def depths(many: Sequence[Runs]) -> tuple[Runs, NDArray[np.int64]]:
    """Return the stretches between all the edges, and how many of the sets of runs hold each."""
    first, stop = np.sort(np.concatenate([np.empty((0, 2), np.int64), *many]), axis=0).T
    edges = np.unique(np.concatenate([first, stop]))
    counts = first.searchsorted(edges[:-1], side="right") - stop.searchsorted(edges[:-1], side="right")
    return np.stack([edges[:-1], edges[1:]], axis=1), counts


def shared(one: Runs, other: Runs) -> Runs:
    stretches, counts = depths([one, other])
    return union([stretches[counts == 2]])


def between(runs: Runs) -> Runs:
    """Return all that the runs leave out."""
    limits = np.iinfo(np.int64)
    return np.concatenate([[limits.min], runs.ravel(), [limits.max]]).reshape(-1, 2)
