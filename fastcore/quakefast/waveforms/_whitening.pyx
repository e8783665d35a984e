"""Kernels for whitening.py."""

from libc.math cimport sqrtf
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset


cdef void smooth(const float *x, Py_ssize_t count, Py_ssize_t reach, float *y) noexcept nogil:
    cdef Py_ssize_t step, i
    cdef float weight
    memset(y, 0, count * sizeof(float))
    for step in range(1 - reach, reach):
        weight = <float>(reach - (step if step > 0 else -step)) / <float>(reach * reach)
        for i in range(max(0, -step), min(count, count - step)):
            y[i] += weight * x[i + step]


def triangle(const float[:, ::1] values, Py_ssize_t reach, float[:, ::1] out):
    """Write each row's mean under a triangle that falls to zero `reach` values away, with zeros beyond the ends."""
    cdef Py_ssize_t row
    with nogil:
        for row in range(values.shape[0]):
            smooth(&values[row, 0], values.shape[1], reach, &out[row, 0])


cdef inline bint has_nan(const float *x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef int found = 0
    for i in range(count):
        found |= x[i] != x[i]
    return found


def fade(const float[:, ::1] samples, const uint8_t[::1] usable, const float[::1] ramp, float[:, ::1] out,
         uint8_t[:, ::1] inner):
    """Write each run of bins that hold no NaN with a ramp at both ends, and mark the bins between the ramps.

    All else is zero: that is, rows that are not usable, and runs that are too short for their ramps.
    """
    cdef Py_ssize_t row, first, stop, i, bins = inner.shape[1], size = samples.shape[1] // bins
    cdef Py_ssize_t slope = ramp.shape[0] // size
    cdef float *y
    with nogil:
        for row in range(samples.shape[0]):
            memset(&inner[row, 0], 0, bins)
            first = 0
            while first < bins:
                if not usable[row]:
                    stop = first
                elif first == 0 and not has_nan(&samples[row, 0], bins * size):
                    stop = bins
                else:
                    stop = first
                    while stop < bins and not has_nan(&samples[row, stop * size], size):
                        stop += 1
                y = &out[row, first * size]
                if stop - first <= 2 * slope:
                    stop = max(stop, first + 1)
                    memset(y, 0, (stop - first) * size * sizeof(float))
                else:
                    memcpy(y, &samples[row, first * size], (stop - first) * size * sizeof(float))
                    memset(&inner[row, first + slope], 1, stop - first - 2 * slope)
                    for i in range(ramp.shape[0]):
                        y[i] *= ramp[i]
                        y[(stop - first) * size - 1 - i] *= ramp[i]
                first = stop


cdef inline void tick_powers(const float *x, Py_ssize_t bins, Py_ssize_t size, float *out) noexcept nogil:
    cdef Py_ssize_t t, i
    cdef float energy
    for t in range(bins):
        energy = 0
        for i in range(size):
            energy += x[t * size + i] * x[t * size + i]
        out[t] = energy / <float>size


cdef inline void scale_bins(const float *x, const float *gains, Py_ssize_t bins, Py_ssize_t size,
                            float *out) noexcept nogil:
    cdef Py_ssize_t t, i
    cdef float gain
    for t in range(bins):
        gain = gains[t]
        for i in range(size):
            out[t * size + i] = x[t * size + i] * gain


def level(float[:, ::1] white, const uint8_t[:, ::1] inner, Py_ssize_t reach, float[:, ::1] scratch,
          float[:, ::1] power, float[:, ::1] out):
    """Zero `white` outside the inner bins, and write its power around each bin, and it over the root of that."""
    cdef Py_ssize_t row, t, bins = inner.shape[1], size = white.shape[1] // bins
    cdef float *values = &scratch[0, 0]
    cdef float *weights = &scratch[1, 0]
    cdef float *x
    cdef float *mean
    cdef const uint8_t *live
    with nogil:
        for row in range(white.shape[0]):
            x, mean, live = &white[row, 0], &power[row, 0], &inner[row, 0]
            for t in range(bins):
                if not live[t]:
                    memset(x + t * size, 0, size * sizeof(float))
            # With the usual length as a constant, the compiler unrolls and vectorises the loops within a bin.
            if size == 8:
                tick_powers(x, bins, 8, values)
            else:
                tick_powers(x, bins, size, values)
            smooth(values, bins, reach, mean)
            for t in range(bins):
                values[t] = live[t]
            smooth(values, bins, reach, weights)
            # The small terms stand in for a maximum, which would not be vectorised.
            for t in range(bins):
                mean[t] /= weights[t] + <float>1e-12
                values[t] /= sqrtf(mean[t] + <float>1e-12)
            if size == 8:
                scale_bins(x, values, bins, 8, &out[row, 0])
            else:
                scale_bins(x, values, bins, size, &out[row, 0])
