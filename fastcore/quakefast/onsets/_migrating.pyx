"""Kernels for migration.py. Sums are of 16-bit integers, so they are exact and sixteen go at once."""

from libc.stdint cimport int16_t, int32_t


cdef extern from * nogil:
    """
    #include "lanes.h"
    typedef int16_t shorts __attribute__((vector_size(32), aligned(2), may_alias));
    INLINE void add_block(const int16_t *onsets, const int32_t *at, const int16_t *weight, long terms, int16_t start,
                          int16_t node, int16_t *best, int16_t *where) {
        shorts sums[8];
        for (int i = 0; i < 8; i++) sums[i] = (shorts){0} + start;
        for (long k = 0; k < terms; k++) {
            const shorts *row = (const shorts *)(onsets + at[k]);
            shorts w = (shorts){0} + weight[k];
            for (int i = 0; i < 8; i++) sums[i] += row[i] * w;
        }
        for (int i = 0; i < 8; i++) {
            shorts *top = (shorts *)best + i, *which = (shorts *)where + i, better = sums[i] > *top;
            *top = (sums[i] & better) | (*top & ~better);
            *which = (((shorts){0} + node) & better) | (*which & ~better);
        }
    }
    """
    void add_block(const int16_t *onsets, const int32_t *at, const int16_t *weight, long terms, int16_t start,
                   int16_t node, int16_t *best, int16_t *where)


def migrate(const int16_t[::1] onsets, const int32_t[:, ::1] at, const int16_t[:, ::1] weight,
            const int16_t[::1] start, Py_ssize_t first, int16_t[::1] best, int32_t[::1] node):
    """Write, for blocks of 128 steps from `first`, the highest of the nodes' sums, and the first node to reach it."""
    cdef Py_ssize_t block, batch, i, t
    cdef int16_t where[128]
    with nogil:
        best[:] = -32768
        # A batch's delays and weights stay in cache while it passes over all the blocks.
        for batch in range(0, at.shape[0], 512):
            for block in range(0, best.shape[0], 128):
                for t in range(128):
                    where[t] = -1
                for i in range(batch, min(batch + 512, at.shape[0])):
                    add_block(&onsets[first + block], &at[i, 0], &weight[i, 0], at.shape[1], start[i], i - batch,
                              &best[block], where)
                for t in range(128):
                    if where[t] >= 0:
                        node[block + t] = batch + where[t]


def widen(const float[:, ::1] heights, const double[::1] reach, Py_ssize_t first, Py_ssize_t stop,
          int16_t[:, ::1] out):
    """Write, from `first` to `stop`, the highest of the parabolas that fall from each height to zero at `reach`."""
    cdef Py_ssize_t row, peak, t, half
    cdef float off, inverse, one = 1, rounding = 0.5
    with nogil:
        for row in range(heights.shape[0]):
            half, inverse = <Py_ssize_t>reach[row], 1 / reach[row]
            for t in range(first, stop):
                out[row, t] = 0
            for peak in range(max(first - half, 0), min(stop + half, heights.shape[1])):
                if heights[row, peak] > 0:
                    for t in range(max(peak - half, first), min(peak + half + 1, stop)):
                        off = <int>(t - peak) * inverse
                        out[row, t] = max(out[row, t], <int16_t>(heights[row, peak] * (one - off * off) + rounding))
