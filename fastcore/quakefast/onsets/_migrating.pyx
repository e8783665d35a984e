"""Kernels for migration.py. Onsets and weights are bytes and their sums are 16-bit integers, so all is exact."""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from quakefast.compute.lanes cimport bits_above, load, trailing_zeros


cdef extern from "onsets/stacking.h" nogil:
    void sum_128(const uint8_t *onsets, const int32_t *at, const uint8_t *weight, long terms, int16_t start,
                 int16_t *out)
    void sum_8(const uint8_t *onsets, const int32_t *at, const uint8_t *weight, long terms, int16_t start, int16_t *out)
    uint64_t exceeding(const int16_t *values, const int16_t *limits)


cdef inline void keep_higher(const int16_t *sums, Py_ssize_t count, int32_t own, int16_t *best,
                             int32_t *node) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        node[t] = own if sums[t] > best[t] else node[t]
        best[t] = max(sums[t], best[t])


def migrate(const uint8_t[::1] onsets, const int32_t[:, ::1] at, const uint8_t[:, ::1] weight,
            const int16_t[::1] start, Py_ssize_t first, int16_t[::1] best, int32_t[::1] node):
    """Raise `best`, in blocks of 128 steps from `first`, to the highest sum, and note the first node to reach it."""
    cdef Py_ssize_t block, batch, i
    cdef int16_t sums[128]
    with nogil:
        # A batch's delays and weights stay in cache while it passes over all the blocks.
        for batch in range(0, at.shape[0], 1024):
            for block in range(0, best.shape[0], 128):
                for i in range(batch, min(batch + 1024, at.shape[0])):
                    sum_128(&onsets[first + block], &at[i, 0], &weight[i, 0], at.shape[1], start[i], sums)
                    if exceeding(sums, &best[block]) | exceeding(sums + 64, &best[block + 64]):
                        keep_higher(sums, 128, i, &best[block], &node[block])


def pool(const uint8_t[::1] onsets, uint8_t[:, ::1] out):
    """Write at (r, j) the highest of the eight onsets from 8 j + r on. Their number is a multiple of 128."""
    cdef Py_ssize_t block, t, r, count
    cdef uint8_t values[136]
    cdef uint8_t highest[128]
    with nogil:
        for block in range(0, onsets.shape[0], 128):
            count = min(136, onsets.shape[0] - block)
            memset(values, 0, 136)
            memcpy(values, &onsets[block], count)
            for t in range(128):
                highest[t] = values[t]
                for r in range(1, 8):
                    highest[t] = max(highest[t], values[t + r])
            for t in range(16):
                for r in range(8):
                    out[r, block // 8 + t] = highest[8 * t + r]


def migrate_pruned(const uint8_t[::1] onsets, const uint8_t[:, ::1] pooled, const int32_t[:, ::1] at,
                   const int32_t[:, ::1] pooled_at, const uint8_t[:, ::1] weight, const int16_t[::1] start,
                   int16_t[::1] best, int32_t[::1] node):
    """Do as `migrate` does from step 0, but sum eight steps only where the sum of their pooled onsets could win."""
    cdef Py_ssize_t block, batch, i, j, half, t, terms = at.shape[1]
    cdef int16_t bounds[128]
    cdef int16_t limits[128]
    cdef int16_t sums[8]
    cdef uint64_t hopeful
    with nogil:
        for batch in range(0, at.shape[0], 1024):
            for block in range(0, best.shape[0], 1024):
                for j in range(128):
                    limits[j] = lowest(&best[block + 8 * j]) if block + 8 * j < best.shape[0] else 32767
                for i in range(batch, min(batch + 1024, at.shape[0])):
                    sum_128(&pooled[0, block // 8], &pooled_at[i, 0], &weight[i, 0], terms, start[i], bounds)
                    for half in range(0, 128, 64):
                        hopeful = exceeding(bounds + half, limits + half)
                        while hopeful:
                            j = half + trailing_zeros(hopeful)
                            t, hopeful = block + 8 * j, hopeful & (hopeful - 1)
                            sum_8(&onsets[t], &at[i, 0], &weight[i, 0], terms, start[i], sums)
                            keep_higher(sums, 8, i, &best[t], &node[t])
                            limits[j] = lowest(&best[t])


cdef inline int16_t lowest(const int16_t *values) noexcept nogil:
    cdef Py_ssize_t t
    cdef int16_t least = values[0]
    for t in range(8):
        least = min(least, values[t])
    return least


cdef inline void raise_to(uint8_t *row, float height, const float *shape, Py_ssize_t first,
                          Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(first, stop):
        row[t] = max(row[t], <uint8_t><int32_t>(height * shape[t] + <float>0.5))


def widen(const float[:, ::1] heights, const float[:, ::1] shapes, const int64_t[::1] half, Py_ssize_t first,
          Py_ssize_t stop, uint8_t[:, :, ::1] out):
    """Write, from `first` to `stop`, the highest of a row's heights times a shape, for each size of cell.

    Rows and shapes alternate between P and S. A shape has its middle at `half`, and zeros up to a multiple of 16.
    """
    cdef Py_ssize_t row, size, eight, peak, own, begin, widest = 0
    cdef uint64_t peaks
    with nogil:
        for own in range(half.shape[0]):
            widest = max(widest, half[own])
        for row in range(heights.shape[0]):
            for size in range(out.shape[0]):
                memset(&out[size, row, first], 0, stop - first)
            # Rows are a multiple of eight long, and few of their heights are above zero.
            for eight in range(max(first - widest, 0) & ~7, min(stop + widest, heights.shape[1]), 8):
                peaks = bits_above(load(&heights[row, eight]), 0)
                while peaks:
                    peak, peaks = eight + trailing_zeros(peaks), peaks & (peaks - 1)
                    for size in range(out.shape[0]):
                        own = 2 * size + row % 2
                        begin = peak - half[own]
                        raise_to(&out[size, row, 0], heights[row, peak], &shapes[own, 0] - begin, max(begin, first),
                                 min(begin + (2 * half[own] + 16) // 16 * 16, stop))


def tally(const uint8_t[:, :, ::1] values, Py_ssize_t first, const uint8_t[:, ::1] counted, int64_t[:, :, ::1] out):
    """Add up how often each row has each value, in the steps from `first` on that are `counted`."""
    cdef Py_ssize_t size, row, t, value
    cdef int32_t counts[4][256]
    cdef const uint8_t *x
    with nogil:
        for size in range(values.shape[0]):
            for row in range(values.shape[1]):
                # Neighbours are mostly equal, and would wait for each other at one counter.
                memset(counts, 0, sizeof(counts))
                x = &values[size, row, first]
                for t in range(counted.shape[1]):
                    counts[t & 3][x[t]] += counted[row, t]
                for value in range(out.shape[2]):
                    out[size, row, value] += counts[0][value] + counts[1][value] + counts[2][value] + counts[3][value]


def keep_apart(const int64_t[::1] peaks, Py_ssize_t apart, uint8_t[::1] near, uint8_t[::1] kept):
    """Mark the peaks that are `apart` from every earlier one that is marked. `near` starts as a zero for each step."""
    cdef Py_ssize_t i, first
    with nogil:
        for i in range(peaks.shape[0]):
            kept[i], first = not near[peaks[i]], max(peaks[i] - apart + 1, 0)
            if kept[i]:
                memset(&near[first], 1, min(peaks[i] + apart, near.shape[0]) - first)
