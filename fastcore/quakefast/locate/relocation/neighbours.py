"""Hypocentres in, the pairs of events to compare out. Their number grows only in step with the catalogue."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from quakefast.locate.relocation.clusters import Indexes

NEAREST = 12
_IN_FAMILY = 5


def choose_pairs(places_km: NDArray[np.float64], families: Indexes, farthest_km: float) -> Indexes:
    """Return rows of two events, the better first, for events that are given from the best to the worst.

    Each is paired with the nearest among those at least about as good. So the best events link distant parts, weak
    events lean on good ones, and a dense patch does not close in on itself. Of events at one place, which have it from
    one template, only the best is anyone's neighbour, and the family's own pairs link the others.
    """
    count, found = len(places_km), [np.empty((0, 2), np.int64)]
    distinct = np.sort(np.unique(places_km, axis=0, return_index=True)[1])
    for stop in sorted({count >> halvings for halvings in range(count.bit_length())}):
        known, asking = distinct[distinct < stop], np.arange(stop // 2, stop)
        rows = KDTree(places_km[known]).query(places_km[asking], NEAREST + 1, distance_upper_bound=farthest_km)[1]
        near = rows < len(known)
        found.append(np.stack([known[rows[near]], asking[near.nonzero()[0]]], axis=1))
    order = np.argsort(families, kind="stable")
    head = families[order].searchsorted(families[order])
    rank = np.arange(count) - head
    # Those just above an event in its family, and those at half its rank: a chain alone would let errors add up.
    for better in (anchor - step for anchor in (rank - 1, rank // 2) for step in range(_IN_FAMILY)):
        found.append(np.stack([order[(head + better)[better >= 0]], order[better >= 0]], axis=1))
    pairs = np.sort(np.concatenate(found), axis=1)
    keys = np.unique((pairs[:, 0] * count + pairs[:, 1])[pairs[:, 0] < pairs[:, 1]])
    return np.stack(np.divmod(keys, max(count, 1)), axis=1)


def in_blocks(pairs: Indexes, places_km: NDArray[np.float64], size: int) -> list[Indexes]:
    """Split the pairs into blocks that each cover a small volume, and so need the waveforms of few events."""
    if not len(pairs):
        return []
    place_in_tree = np.argsort(KDTree(places_km).indices)
    return np.array_split(pairs[np.argsort(place_in_tree[pairs[:, 1]], kind="stable")], -(-len(pairs) // size))
