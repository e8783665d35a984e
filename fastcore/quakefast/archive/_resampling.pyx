"""Kernels for conditioning.py."""

from libc.math cimport fabs, frexp, ldexp
from libc.stdint cimport int32_t

from quakefast.compute.lanes cimport floats, load, splat, total

ctypedef fused sample:
    int32_t
    float
    double


def differences(const sample[::1] samples, float[::1] out):
    """Write successive differences, scaled by a power of two to at most 2^16, and return that scale."""
    cdef Py_ssize_t i, n = samples.shape[0]
    cdef sample least = samples[0], most = samples[0]
    cdef int exponent
    cdef double scale
    with nogil:
        for i in range(n):
            least = samples[i] if samples[i] < least else least
            most = samples[i] if samples[i] > most else most
        frexp(fabs(<double>most - <double>least), &exponent)
        scale = ldexp(1, 16 - exponent)
        for i in range(n - 1):
            out[i] = <float>((<double>samples[i + 1] - <double>samples[i]) * scale)
        out[n - 1] = 0
    return scale


cdef inline void dot_products(const float *x, const Py_ssize_t *starts, Py_ssize_t count, const float *h,
                              Py_ssize_t length, float *out) noexcept nogil:
    """Work out up to three that share their taps. Each is summed in the same order, however many there are."""
    cdef Py_ssize_t i, j, part
    cdef floats sums[3][4]
    cdef floats tap
    for i in range(count):
        for part in range(4):
            sums[i][part] = splat(0)
    for j in range(length // 32):
        for part in range(4):
            tap = load(h + 32 * j + 8 * part)
            for i in range(count):
                sums[i][part] = sums[i][part] + load(x + starts[i] + 32 * j + 8 * part) * tap
    for j in range(length // 32 * 4, length // 8):
        for i in range(count):
            sums[i][0] = sums[i][0] + load(x + starts[i] + 8 * j) * load(h + 8 * j)
    for i in range(count):
        out[i] = total((sums[i][0] + sums[i][1]) + (sums[i][2] + sums[i][3]))


def apply_taps(const float[::1] signal, const float[:, ::1] taps, double first, double step, float[::1] out):
    """Write dot products of taps and signal, starting at `first + i * step`, whose fraction chooses the row."""
    cdef Py_ssize_t j, i = 0, length = taps.shape[1], phases = taps.shape[0] - 1
    cdef Py_ssize_t starts[3]
    cdef Py_ssize_t rows[3]
    cdef double position
    with nogil:
        while i < out.shape[0]:
            for j in range(3):
                position = first + (i + j) * step
                starts[j] = <Py_ssize_t>position
                rows[j] = <Py_ssize_t>((position - starts[j]) * phases + 0.5)
            if rows[0] == rows[1] == rows[2] and i + 3 <= out.shape[0]:
                dot_products(&signal[0], starts, 3, &taps[rows[0], 0], length, &out[i])
            else:
                for j in range(min(out.shape[0] - i, 3)):
                    dot_products(&signal[0], starts + j, 1, &taps[rows[j], 0], length, &out[i + j])
            i += 3
