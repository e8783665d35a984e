"""Kernels for onsets.py and picker.py."""

from libc.math cimport INFINITY, NAN, exp, log, sqrt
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


cdef inline double energy(const float *x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(count):
        total += <double>x[i] * x[i]
    return total


cdef inline (double, double) variances(double part, double whole, Py_ssize_t split, Py_ssize_t count) noexcept nogil:
    return max(part / split, 1e-14 * whole), max((whole - part) / (count - split), 1e-14 * whole)


def akaike(const float[:, ::1] rows, Py_ssize_t first, double independent, double[:, ::1] scratch):
    """Return the split from `first` on that is best for all rows, its spread, and the row that rises most there.

    `scratch` is zeros, two for each split to try. A row counts only where its variance rises, and not at all if it has
    a gap. Return None if none rises anywhere.
    """
    cdef Py_ssize_t row, k, best = -1, strongest = 0, count = rows.shape[1], splits = scratch.shape[1]
    cdef double whole, part, before, after, likelihood, total = 0, moment = 0, most = 0
    cdef double *criterion = &scratch[0, 0]
    cdef double *rises = &scratch[1, 0]
    with nogil:
        for row in range(rows.shape[0]):
            whole, part = energy(&rows[row, 0], count), energy(&rows[row, 0], first)
            for k in range(splits if whole > 0 else 0):
                before, after = variances(part, whole, first + k, count)
                criterion[k] += (first + k) * log(before) + (count - first - k) * log(max(after, before))
                rises[k] += after >= before
                part += energy(&rows[row, first + k], 1)
        for k in range(splits):
            if not rises[k]:
                criterion[k] = INFINITY
            elif best < 0 or criterion[k] < criterion[best]:
                best = k
    if best < 0:
        return None
    # The criterion is minus twice a log likelihood, once it counts only the share of samples that is `independent`.
    for k in range(splits):
        likelihood = exp((criterion[best] - criterion[k]) * independent / 2)
        total, moment = total + likelihood, moment + likelihood * (k - best) * (k - best)
    for row in range(rows.shape[0]):
        whole = energy(&rows[row, 0], count)
        before, after = variances(energy(&rows[row, 0], first + best), whole, first + best, count)
        if whole > 0 and after / before > most:
            strongest, most = row, after / before
    return first + best, sqrt(moment / total), strongest
