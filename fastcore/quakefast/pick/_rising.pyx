"""Kernels for onsets.py."""

from libc.math cimport NAN
from libc.stdint cimport int64_t


def mean_squares(const float[::1] samples, const int64_t[::1] edges, double[::1] out):
    """Write the mean square between each two edges, which is NaN if there is no sample."""
    cdef Py_ssize_t step, i, stop
    cdef double total
    with nogil:
        for step in range(out.shape[0]):
            total, stop = 0, min(edges[step + 1], samples.shape[0])
            for i in range(edges[step], stop):
                total += <double>samples[i] * samples[i]
            out[step] = total / (stop - edges[step]) if stop > edges[step] else NAN


cdef inline void window_sums(const double *power, Py_ssize_t width, Py_ssize_t count, double *out) noexcept nogil:
    """Running sums would lose the noise that follows a great earthquake to rounding."""
    cdef Py_ssize_t k, t
    for t in range(count):
        out[t] = 0
    for k in range(0, width - 3, 4):
        for t in range(count):
            out[t] += (power[t + k] + power[t + k + 1]) + (power[t + k + 2] + power[t + k + 3])
    for k in range(width - width % 4, width):
        for t in range(count):
            out[t] += power[t + k]


def add_windows(const double[::1] power, Py_ssize_t before, Py_ssize_t after, double[::1] earlier, double[::1] later):
    """Add the mean power before each step, and that from it on, wherever both are above zero."""
    cdef Py_ssize_t first = before, count, t, stop = power.shape[0] - after + 1
    cdef double behind[256]
    cdef double ahead[256]
    cdef double per_before = 1.0 / before, per_after = 1.0 / after
    with nogil:
        while first < stop:
            count = min(256, stop - first)
            window_sums(&power[first - before], before, count, behind)
            window_sums(&power[first], after, count, ahead)
            for t in range(count):
                if behind[t] > 0 and ahead[t] > 0:
                    earlier[first + t] += behind[t] * per_before
                    later[first + t] += ahead[t] * per_after
            first += count
