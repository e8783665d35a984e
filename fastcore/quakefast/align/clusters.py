"""A station's summed pairs in, thin diagonal clusters out (paper, section 7.1, station level).

Pairs close together on one diagonal make a segment. Each segment then steps to its strongest neighbour, again and
again, until it reaches a peak: a segment stronger than all its neighbours. A peak and the segments that reach it
are a cluster. A segment whose way leads further than half the greatest width is the skirt of a blob, and is dropped.

A cluster therefore depends only on a few diagonals around its peak, so ranges of dt can be clustered apart.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.vector import kernels
from quakefast.pairs.record import Pairs

# `dt` is the peak's diagonal, and the cluster takes in `below` and `above` more. `first` and `last` are values of idx1.
CLUSTER = np.dtype(
    [
        ("dt", "<i8"),
        ("first", "<i8"),
        ("last", "<i8"),
        ("votes", "<i8"),
        ("pairs", "<i4"),
        ("below", "<i4"),
        ("above", "<i4"),
    ]
)
Clusters = NDArray[np.void]


@dataclass(frozen=True)
class Neighbourhood:
    """In lags: the greatest gaps between neighbours along and across diagonals, and the way to a peak across them."""

    along: int
    across: int
    reach: int

    @property
    def margin(self) -> int:
        """How many diagonals on either side of a peak can affect what climbs to it."""
        return 2 * self.reach + self.across


def find_peaks(items: Clusters, near: Neighbourhood) -> NDArray[np.int64]:
    """Return the row of the peak that each item reaches, or -1. Of two equally strong items, the first is stronger."""
    best, peaks = np.empty(len(items), np.int64), np.empty(len(items), np.int64)
    kernels("align._clustering").peaks(items, near.along, near.across, near.reach, best, peaks)
    return peaks


def find_clusters(pairs: Pairs, near: Neighbourhood, min_pairs: int) -> Clusters:
    """Return the clusters of sorted pairs, in order of dt."""
    clustering = kernels("align._clustering")
    segments = np.empty(len(pairs), CLUSTER)
    segments = segments[: clustering.segments(pairs, near.along, segments)]
    peaks = find_peaks(segments, near)
    clustering.gather(segments, peaks)
    large = np.flatnonzero(segments["pairs"] >= min_pairs)
    return np.asarray(segments.take(large[peaks[large] == large]))
