"""Kernels for migration.py. Onsets and weights are bytes and their sums are 16-bit integers, so all is exact."""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libc.string cimport memset


cdef extern from * nogil:
    """
    #include "lanes.h"
    /* Sum an even number of terms at 128 steps. Onsets are below 64, so that no pair of products overflows. */
    INLINE void add_block(const uint8_t *onsets, const int32_t *at, const uint8_t *weight, long terms, int16_t start,
                          int16_t node, int16_t *restrict best, int16_t *restrict where) {
    #ifdef __AVX2__
        __m256i sums[8], which = _mm256_set1_epi16(node);
        for (int i = 0; i < 8; i++) sums[i] = _mm256_set1_epi16(start);
        for (long k = 0; k < terms; k += 2) {
            const __m256i_u *one = (const __m256i_u *)(onsets + at[k]), *two = (const __m256i_u *)(onsets + at[k + 1]);
            int16_t pair;
            memcpy(&pair, weight + k, 2);
            __m256i w = _mm256_set1_epi16(pair);
            for (int i = 0; i < 4; i++) {
                __m256i a = _mm256_lddqu_si256(one + i), b = _mm256_lddqu_si256(two + i);
                sums[i] = _mm256_add_epi16(sums[i], _mm256_maddubs_epi16(w, _mm256_unpacklo_epi8(a, b)));
                sums[i + 4] = _mm256_add_epi16(sums[i + 4], _mm256_maddubs_epi16(w, _mm256_unpackhi_epi8(a, b)));
            }
        }
        for (int i = 0; i < 8; i++) {
            __m256i_u *top = (__m256i_u *)best + i, *by = (__m256i_u *)where + i;
            *by = _mm256_blendv_epi8(*by, which, _mm256_cmpgt_epi16(sums[i], *top));
            *top = _mm256_max_epi16(sums[i], *top);
        }
    #else
        int16_t sums[128];
        for (int t = 0; t < 128; t++) sums[t] = start;
        for (long k = 0; k < terms; k += 2) {
            const uint8_t *one = onsets + at[k], *two = onsets + at[k + 1];
            for (int t = 0; t < 128; t++) sums[t] += one[t] * weight[k] + two[t] * weight[k + 1];
        }
        for (int t = 0; t < 128; t++) {
            where[t] = sums[t] > best[t] ? node : where[t];
            best[t] = sums[t] > best[t] ? sums[t] : best[t];
        }
    #endif
    }
    /* Where add_block keeps a step. */
    #ifdef __AVX2__
    #define slot(t) (((t) & 7) | ((t) & 8) << 3 | ((t) & 112) >> 1)
    #else
    #define slot(t) (t)
    #endif
    """
    void add_block(const uint8_t *onsets, const int32_t *at, const uint8_t *weight, long terms, int16_t start,
                   int16_t node, int16_t *best, int16_t *where)
    Py_ssize_t slot(Py_ssize_t t)


def migrate(const uint8_t[::1] onsets, const int32_t[:, ::1] at, const uint8_t[:, ::1] weight,
            const int16_t[::1] start, Py_ssize_t first, int16_t[::1] best, int32_t[::1] node):
    """Write, for blocks of 128 steps from `first`, the highest of the nodes' sums, and the first node to reach it."""
    cdef Py_ssize_t block, batch, i, t
    cdef int16_t top[128]
    cdef int16_t where[128]
    with nogil:
        best[:] = -32768
        # A batch's delays and weights stay in cache while it passes over all the blocks.
        for batch in range(0, at.shape[0], 1024):
            for block in range(0, best.shape[0], 128):
                for t in range(128):
                    top[t], where[t] = -32768, 0
                for i in range(batch, min(batch + 1024, at.shape[0])):
                    add_block(&onsets[first + block], &at[i, 0], &weight[i, 0], at.shape[1], start[i], i - batch, top,
                              where)
                for t in range(128):
                    if top[slot(t)] > best[block + t]:
                        best[block + t], node[block + t] = top[slot(t)], batch + where[slot(t)]


def widen(const float[:, ::1] heights, const float[:, ::1] shapes, const int64_t[::1] half, Py_ssize_t first,
          Py_ssize_t stop, uint8_t[:, :, ::1] out):
    """Write, from `first` to `stop`, the highest of a row's heights times a shape, for each size of cell.

    Rows and shapes alternate between P and S. A shape has its middle at `half`, and zeros up to a multiple of 16.
    """
    cdef Py_ssize_t row, size, peak, t, own, begin, end, widest = 0
    cdef float height, rounding = 0.5
    cdef const float *shape
    cdef uint8_t *y
    with nogil:
        for own in range(half.shape[0]):
            widest = max(widest, half[own])
        for row in range(heights.shape[0]):
            for size in range(out.shape[0]):
                memset(&out[size, row, first], 0, stop - first)
            for peak in range(max(first - widest, 0), min(stop + widest, heights.shape[1])):
                height = heights[row, peak]
                for size in range(out.shape[0] if height > 0 else 0):
                    own, y = 2 * size + row % 2, &out[size, row, 0]
                    begin = peak - half[own]
                    shape, end = &shapes[own, 0] - begin, begin + (2 * half[own] + 16) // 16 * 16
                    for t in range(max(begin, first), min(end, stop)):
                        y[t] = max(y[t], <uint8_t><int32_t>(height * shape[t] + rounding))


def tally(const uint8_t[:, :, ::1] values, Py_ssize_t first, const uint8_t[:, ::1] counted, int64_t[:, :, ::1] out):
    """Add up how often each row has each value, in the steps from `first` on that are `counted`."""
    cdef Py_ssize_t size, row, t
    with nogil:
        for row in range(values.shape[1]):
            for t in range(counted.shape[1]):
                if counted[row, t]:
                    for size in range(values.shape[0]):
                        out[size, row, values[size, row, first + t]] += 1
