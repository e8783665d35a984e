"""Kernels for scoring.py."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint8_t

from quakefast.compute.lanes cimport floats, load, splat, total


def score(const double[:, ::1] correlations, const double[:, ::1] variances, double reversal, double slack,
          double[:, ::1] out, uint8_t[:, ::1] flipped):
    """Write three rows: the scores, the leave-one-out scores, and the highest of one station alone."""
    cdef Py_ssize_t row, i, stations = correlations.shape[1]
    cdef double own, lowest, alone, summed, variance, rest, without, support, best
    with nogil:
        for row in range(correlations.shape[0]):
            lowest, alone, summed, variance, support = INFINITY, -INFINITY, 0, 0, INFINITY
            for i in range(stations):
                own = correlations[row, i] / sqrt(max(variances[row, i], 1e-12))
                lowest, alone = min(own, lowest), max(own, alone)
            for i in range(stations):
                if lowest < -reversal and correlations[row, i] / sqrt(max(variances[row, i], 1e-12)) == lowest:
                    flipped[row, i] = True
                else:
                    summed, variance = summed + correlations[row, i], variance + variances[row, i]
            variance = max(variance, 1e-12)
            best = summed / sqrt(variance)
            for i in range(stations):
                rest = max(variance - variances[row, i], 1e-12)
                if not flipped[row, i] and min(rest, variances[row, i]) > 1e-6 * variance:
                    without = (summed - correlations[row, i]) / sqrt(rest)
                    support, best = min(support, without), min(best, (without + slack) * sqrt(variance / rest))
            out[0, row], out[1, row], out[2, row] = best, support, alone


cdef double between(const float *trace, const float[:, ::1] weights, Py_ssize_t eighths) noexcept nogil:
    cdef Py_ssize_t i, length = weights.shape[1] // 2
    cdef const float *w = &weights[eighths & 7, length - ((eighths >> 3) + length) % length]
    cdef floats even = splat(0), odd = splat(0)
    cdef double rest = 0
    for i in range(0, length - 15, 16):
        even += load(trace + i) * load(w + i)
        odd += load(trace + i + 8) * load(w + i + 8)
    for i in range(length & ~15, length):
        rest += trace[i] * w[i]
    return total(even + odd) + rest


def peaks(const float[:, ::1] traces, const float[:, ::1] weights, Py_ssize_t first, Py_ssize_t last, double[::1] out):
    """Write the top of the parabola through each trace's highest eighth of a sample, and its two neighbours."""
    cdef Py_ssize_t row, at, top
    cdef double value, highest, before, after, off
    with nogil:
        for row in range(traces.shape[0]):
            highest, top = -INFINITY, 8 * first
            for at in range(8 * first, 8 * last + 1):
                value = between(&traces[row, 0], weights, at)
                if value > highest:
                    highest, top = value, at
            before, after = between(&traces[row, 0], weights, top - 1), between(&traces[row, 0], weights, top + 1)
            off = (after - before) / max(2 * (2 * highest - before - after), 1e-12)
            out[row] = (top + min(max(off, -1), 1)) / 8
