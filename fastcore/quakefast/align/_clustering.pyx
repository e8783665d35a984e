"""Kernels for channels.py and clusters.py."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from quakefast.compute.lanes cimport popcount
from quakefast.pairs.record cimport Pair


cdef packed struct Cluster:
    int64_t dt
    int64_t first
    int64_t last
    int64_t votes
    int32_t pairs
    int32_t below
    int32_t above


cdef inline uint64_t live_at(const int64_t *edges, const uint64_t *masks, Py_ssize_t size,
                             int64_t index) noexcept nogil:
    cdef Py_ssize_t half, start = 0
    while size > 1:
        half = size // 2
        start += half if edges[start + half] <= index else 0
        size -= half
    return masks[start]


def reduce(Pair[::1] pairs, const int64_t[::1] edges, const uint64_t[::1] masks, int min_votes):
    """Sum equal pairs, scale the sums to three components, move those that reach `min_votes` to the front and count.

    From `edges[i]` on, the live channels are the bits of `masks[i]`.
    """
    cdef Py_ssize_t i = 0, kept = 0, n = pairs.shape[0], size = edges.shape[0]
    cdef Pair pair
    cdef int live
    with nogil:
        while i < n:
            pair = pairs[i]
            i += 1
            while i < n and pairs[i].idx1 == pair.idx1 and pairs[i].dt == pair.dt:
                pair.sim += pairs[i].sim
                i += 1
            live = popcount(live_at(&edges[0], &masks[0], size, pair.idx1)
                            & live_at(&edges[0], &masks[0], size, pair.idx1 + pair.dt))
            pair.sim = pair.sim * 3 if live <= 1 else pair.sim * 3 // 2 if live == 2 else pair.sim
            pairs[kept] = pair
            kept += pair.sim >= min_votes
    return kept


def segments(const Pair[::1] pairs, int64_t gap, Cluster[::1] out):
    """Join the pairs of each diagonal that are at most `gap` apart, and return the number of segments."""
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(pairs.shape[0]):
            if count and pairs[i].dt == out[count - 1].dt and pairs[i].idx1 - out[count - 1].last <= gap:
                out[count - 1].last = pairs[i].idx1
                out[count - 1].votes += pairs[i].sim
                out[count - 1].pairs += 1
            else:
                out[count] = Cluster(pairs[i].dt, pairs[i].idx1, pairs[i].idx1, pairs[i].sim, 1, 0, 0)
                count += 1
    return count


cdef inline void offer(const Cluster *items, int64_t *best, Py_ssize_t item, Py_ssize_t other) noexcept nogil:
    cdef int64_t votes = items[best[item]].votes
    if items[other].votes > votes or (items[other].votes == votes and other < best[item]):
        best[item] = other


def peaks(const Cluster[::1] items, int64_t along, int64_t across, int64_t reach, int64_t[::1] best,
          int64_t[::1] out):
    """Write the peak that each item climbs to, or -1. Along a diagonal, neither `first` nor `last` may fall."""
    cdef Py_ssize_t i, j, near, start = 0, stop, other, other_stop, n = items.shape[0]
    with nogil:
        for i in range(n):
            best[i] = i
        while start < n:
            stop = other = start
            while stop < n and items[stop].dt == items[start].dt:
                stop += 1
            while other < n and items[other].dt - items[start].dt <= across:
                near = other_stop = other
                while other_stop < n and items[other_stop].dt == items[other].dt:
                    other_stop += 1
                for i in range(start, stop):
                    while near < other_stop and items[near].last + along < items[i].first:
                        near += 1
                    j = near
                    while j < other_stop and items[j].first <= items[i].last + along:
                        offer(&items[0], &best[0], i, j)
                        offer(&items[0], &best[0], j, i)
                        j += 1
                other = other_stop
            start = stop
        for i in range(n):
            j = i
            while j >= 0 and best[j] != j:
                j = best[j]
                if max(items[j].dt - items[i].dt, items[i].dt - items[j].dt) > reach:
                    j = -1
            out[i] = j


def gather(Cluster[::1] items, const int64_t[::1] peak_of):
    """Add each item to its peak."""
    cdef Py_ssize_t i
    cdef Cluster *peak
    with nogil:
        for i in range(items.shape[0]):
            if peak_of[i] >= 0 and peak_of[i] != i:
                peak = &items[peak_of[i]]
                peak.first = min(peak.first, items[i].first)
                peak.last = max(peak.last, items[i].last)
                peak.votes += items[i].votes
                peak.pairs += items[i].pairs
                peak.below = max(peak.below, peak.dt - items[i].dt)
                peak.above = max(peak.above, items[i].dt - peak.dt)
