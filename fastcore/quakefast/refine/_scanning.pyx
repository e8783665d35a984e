"""Kernels for peaks.py. A trace is a whole number of cells, and a cell's width is a multiple of eight.

Beside a trace lie its levels: a byte for each value, which is the value times a scale, rounded, plus the station's
bias, and held to 0 to 255. A cell's levels fill whole lines of 64, in no particular order. Their sum, which stops at
255, is never too low by more than the rounding. So it rules out nearly all cells cheaply, and changes no result.
"""

from libc.math cimport INFINITY, sqrt, sqrtf
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from quakefast.compute.lanes cimport bits_above, floats, load, prefetch, splat, store, total


cdef extern from * nogil:
    """
    #include "lanes.h"
    /* Write the levels of 32 values, and those of the values turned upside down. */
    INLINE void store_levels(const floats *values, int bias, uint8_t *upright, uint8_t *turned) {
    #ifdef __AVX2__
        __m256i whole[4], biases = _mm256_set1_epi16(bias);
        for (int i = 0; i < 4; i++) whole[i] = _mm256_cvtps_epi32((__m256)values[i]);
        __m256i a = _mm256_packs_epi32(whole[0], whole[1]), b = _mm256_packs_epi32(whole[2], whole[3]);
        __m256i up = _mm256_packus_epi16(_mm256_adds_epi16(biases, a), _mm256_adds_epi16(biases, b));
        __m256i down = _mm256_packus_epi16(_mm256_subs_epi16(biases, a), _mm256_subs_epi16(biases, b));
        _mm256_storeu_si256((__m256i *)upright, up);
        _mm256_storeu_si256((__m256i *)turned, down);
    #else
        for (int i = 0; i < 32; i++) {
            /* Adding and taking away this number rounds to a whole one. */
            int whole = (int)(((const float *)values)[i] + 12582912.0f - 12582912.0f);
            int up = bias + whole, down = bias - whole;
            upright[i] = up < 0 ? 0 : up > 255 ? 255 : up;
            turned[i] = down < 0 ? 0 : down > 255 ? 255 : down;
        }
    #endif
    }
    #ifdef __AVX2__
    typedef struct { __m256i low, high; } line;
    INLINE line plus_line(line sum, const uint8_t *from) {
        return (line){_mm256_adds_epu8(sum.low, _mm256_load_si256((const __m256i *)from)),
                      _mm256_adds_epu8(sum.high, _mm256_load_si256((const __m256i *)from + 1))};
    }
    INLINE line higher(line a, line b) {
        return (line){_mm256_max_epu8(a.low, b.low), _mm256_max_epu8(a.high, b.high)};
    }
    INLINE int reaches(line sum, uint8_t limit) {
        __m256i short_by = _mm256_subs_epu8(_mm256_set1_epi8(limit), _mm256_max_epu8(sum.low, sum.high));
        return _mm256_movemask_epi8(_mm256_cmpeq_epi8(short_by, _mm256_setzero_si256()));
    }
    #else
    typedef struct { uint8_t at[64]; } line;
    INLINE line plus_line(line sum, const uint8_t *from) {
        for (int i = 0; i < 64; i++) {
            uint8_t room = 255 - sum.at[i];
            sum.at[i] += from[i] < room ? from[i] : room;
        }
        return sum;
    }
    INLINE line higher(line a, line b) {
        for (int i = 0; i < 64; i++) a.at[i] = a.at[i] > b.at[i] ? a.at[i] : b.at[i];
        return a;
    }
    INLINE int reaches(line sum, uint8_t limit) {
        uint8_t most = 0;
        for (int i = 0; i < 64; i++) most = sum.at[i] > most ? sum.at[i] : most;
        return most >= limit;
    }
    #endif
    /* Return the first line from `first` on whose sum over the places reaches `limit` anywhere, or else `stop`. Inlined
     * in its caller, its sums would not stay in registers. */
    static __attribute__((noinline)) long next_line(const uint8_t *levels, const int64_t *places, long count,
                                                    long first, long stop, uint8_t limit) {
        for (; first + 4 <= stop; first += 4) {
            line a = {0}, b = a, c = a, d = a;
            for (long s = 0; s < count; s++) {
                const uint8_t *from = levels + 64 * first + places[s];
                a = plus_line(a, from), b = plus_line(b, from + 64);
                c = plus_line(c, from + 128), d = plus_line(d, from + 192);
            }
            if (reaches(higher(higher(a, b), higher(c, d)), limit))
                return first + (reaches(a, limit) ? 0 : reaches(b, limit) ? 1 : reaches(c, limit) ? 2 : 3);
        }
        for (; first < stop; first++) {
            line sum = {0};
            for (long s = 0; s < count; s++) sum = plus_line(sum, levels + 64 * first + places[s]);
            if (reaches(sum, limit)) break;
        }
        return first;
    }
    """
    void store_levels(const floats *values, int bias, uint8_t *upright, uint8_t *turned)
    long next_line(const uint8_t *levels, const int64_t *places, long count, long first, long stop, uint8_t limit)


cdef enum:
    LINE = 64
    # All shifts go over this many columns before any goes further, so that their levels stay in cache.
    TILE = 256
    # The least variance is kept for each so many columns.
    GROUP = 64

# A peak between samples is up to a sixth higher than either.
cdef double SAMPLED = 0.85


def weigh(float[::1] trace, const float[::1] expected, float most, Py_ssize_t reach, float scale, int bias,
          const int64_t[:, ::1] slots, uint8_t[:, ::1] upright, uint8_t[:, ::1] turned, float[:, ::1] scratch,
          float[::1] out):
    """Write each cell's variance, which is that expected times the excess around it, and its levels in both slots.

    A cell that is expected to be zero is made so. The cells around are those from 2 to `reach` away. `scratch` has four
    rows, `2 * reach` longer than the cells.
    """
    cdef Py_ssize_t cell, i, k, step, cells = expected.shape[0], width = trace.shape[0] // cells
    cdef Py_ssize_t padded = upright.shape[1]
    cdef floats energy, value
    cdef floats values[4]
    cdef uint8_t *up
    cdef uint8_t *down
    cdef float *x
    cdef float *excess = &scratch[0, reach]
    cdef float *live = &scratch[1, reach]
    cdef float *sums = &scratch[2, 0]
    cdef float *counts = &scratch[3, 0]
    with nogil:
        memset(&scratch[0, 0], 0, 4 * scratch.shape[1] * sizeof(float))
        for cell in range(cells):
            x, up, down = &trace[cell * width], &upright[slots[0, cell], 0], &turned[slots[1, cell], 0]
            if not expected[cell] > 0:
                memset(x, 0, width * sizeof(float))
            energy = splat(0)
            for i in range(0, padded, 32):
                prefetch(x + i + 512)
                prefetch(x + i + 528)
                for k in range(4):
                    value = load(x + i + 8 * k) if i + 8 * k < width else splat(0)
                    energy, values[k] = energy + value * value, value * splat(scale)
                store_levels(values, bias, up + i, down + i)
            excess[cell] = total(energy)
        for cell in range(cells):
            live[cell] = expected[cell] > 0
            excess[cell] = min(excess[cell] / (<float>width * expected[cell] + <float>1e-30), most)
        for step in range(2, reach + 1):
            for cell in range(cells):
                sums[cell] += excess[cell - step] + excess[cell + step]
            for cell in range(cells):
                counts[cell] += live[cell - step] + live[cell + step]
        for cell in range(cells):
            out[cell] = expected[cell] * max(sums[cell] / max(counts[cell], <float>1), <float>1)


cdef struct Scan:
    const float *traces
    const float *variance
    Py_ssize_t stations, cells, width
    float sign
    double floor, slack
    float *summed


cdef bint peak(const Scan *scan, const int64_t *own, float spread, double *out) noexcept nogil:
    """Sum one cell of each station, and write the place, score and weakest support of its peak, if it has one.

    `own` counts cells from the start of the first station's trace.
    """
    cdef Py_ssize_t s, i, top = 0, width = scan.width
    cdef floats value
    cdef float least = <float>(SAMPLED * scan.floor * sqrt(spread)), sign = scan.sign
    cdef int above = 0
    cdef double before = 0, middle = 0, after = 0, place, lift, score, support, rest, others
    cdef const float *at
    for s in range(scan.stations):
        for i in range(0, width, 16):
            prefetch(scan.traces + own[s] * width + i)
    for i in range(0, width, 8):
        value = splat(0)
        for s in range(scan.stations):
            value = value + load(scan.traces + own[s] * width + i)
        value = value * splat(sign)
        store(scan.summed + i, value)
        above |= bits_above(value, least)
    if not above:
        return False
    for i in range(width):
        if scan.summed[i] > scan.summed[top]:
            top = i
    for s in range(scan.stations):
        at = scan.traces + own[s] * width + top - 1
        before, middle, after = before + sign * at[0], middle + sign * at[1], after + sign * at[2]
    if before >= middle or after > middle:
        return False
    place = (after - before) / (2 * (2 * middle - before - after))
    lift = 1 + (after - before) * place / (4 * middle)
    score, support = lift * middle / sqrt(spread), INFINITY
    if score < scan.floor:
        return False
    for s in range(scan.stations):
        rest = <double>spread - scan.variance[own[s]]
        if min(rest, scan.variance[own[s]]) > 1e-6 * spread:
            others = lift * (middle - sign * scan.traces[own[s] * width + top]) / sqrt(rest)
            support = min(support, others)
            score = min(score, (others + scan.slack) * sqrt(spread / rest))
    out[0], out[1], out[2] = top + place, score, support
    return True


cdef inline uint8_t limit_for(float spread, float lowest, float offset) noexcept nogil:
    return <uint8_t>min(max(lowest * sqrtf(spread) + offset, <float>0), <float>255)


def peaks(const float[:, ::1] traces, const float[:, ::1] variance, const int64_t[::1] cells,
          const int64_t[:, :] steps, float sign, double floor, double slack, float scale, int bias,
          const uint8_t[:, :, ::1] levels, float[:, ::1] least, int64_t[:, ::1] scratch, float[::1] summed,
          double[:, ::1] out):
    """Write the shift, column, place, score and weakest support of each peak, and return their number.

    A peak's plain sum reaches `floor`, though its score may be held below that.

    Column j of a shift sums cell `cells[(j + steps[shift, s]) % len(cells)]` of each station s. `levels` are in the
    order of `cells` and have the `sign`, and `bias` is the sum of the stations'.
    """
    cdef Scan scan = Scan(&traces[0, 0], &variance[0, 0], steps.shape[1], variance.shape[1], summed.shape[0], sign,
                          floor, slack, &summed[0])
    cdef Py_ssize_t tile, shift, j, k, s, line, run, stop, count = 0
    cdef Py_ssize_t columns = cells.shape[0], padded = levels.shape[2], lines = padded // LINE
    cdef int64_t *at = &scratch[0, 0]
    cdef int64_t *places = &scratch[1, 0]
    cdef int64_t *own = &scratch[2, 0]
    cdef float spread, lowest = <float>(SAMPLED * floor * scale), offset = bias - <float>0.5 * scan.stations, low
    cdef const uint8_t *first = &levels[0, 0, 0]
    cdef uint8_t limit, own_limit
    with nogil:
        for s in range(scan.stations):
            for j in range((columns + GROUP - 1) // GROUP):
                low = INFINITY
                for k in range(j * GROUP, min((j + 1) * GROUP, columns)):
                    low = min(low, variance[s, cells[k]])
                least[s, j] = low
        for tile in range((columns + TILE - 1) // TILE):
            for shift in range(steps.shape[0]):
                j, stop = tile * TILE, min((tile + 1) * TILE, columns)
                while j < stop:
                    # A run of columns in which no station comes to its end and starts again.
                    run, spread = stop - j, 0
                    for s in range(scan.stations):
                        at[s] = (j + steps[shift, s]) % columns
                        places[s], run = (s * levels.shape[1] + at[s]) * padded, min(run, columns - at[s])
                    for s in range(scan.stations):
                        low = INFINITY
                        for k in range(at[s] // GROUP, (at[s] + run - 1) // GROUP + 1):
                            low = min(low, least[s, k])
                        spread += low
                    limit, line = limit_for(spread, lowest, offset), 0
                    while (line := next_line(first, places, scan.stations, line, run * lines, limit)) < run * lines:
                        k, spread = line // lines, 0
                        for s in range(scan.stations):
                            own[s] = s * scan.cells + cells[at[s] + k]
                            spread += scan.variance[own[s]]
                        own_limit = limit_for(spread, lowest, offset)
                        if spread > 0 and next_line(first, places, scan.stations, line, line + 1, own_limit) == line:
                            if peak(&scan, own, spread, &out[count, 2]):
                                out[count, 0], out[count, 1] = shift, j + k
                                count += 1
                            line = (k + 1) * lines
                        else:
                            line += 1
                    j += run
    return count
