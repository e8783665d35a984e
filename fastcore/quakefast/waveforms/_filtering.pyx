"""Kernel for recorded.py. The two bands are the two lanes of a vector."""

from libc.stdint cimport int32_t


cdef extern from * nogil:
    """
    typedef double bands __attribute__((vector_size(16), aligned(8), may_alias));
    #define both(x) ((bands){x, x})
    #define band(v, i) (v)[i]
    """
    ctypedef double bands
    bands both(double x)
    double band(bands value, int i)

ctypedef fused Sample:
    int32_t
    float
    double


def band_pass(const Sample[::1] samples, const double[:, :, ::1] sections, double origin, double step,
              Py_ssize_t first, Py_ssize_t stop, float[:, ::1] out):
    """Filter the samples less their first, and write columns `first` to `stop`. Column k is at `origin + k * step`.

    `sections` is (3, 4, band). Each holds the gain, b1, a1 and a2 of (1 + b1 z + z²) / (1 + a1 z + a2 z²).
    """
    cdef const bands *c = <const bands *>&sections[0, 0, 0]
    cdef bands gain = c[0] * c[4] * c[8], x, y
    cdef bands last[4]
    cdef bands older[4]
    cdef Py_ssize_t i, s
    cdef double column = first, at = origin + step * column, now = 0, offset = samples[0]
    cdef float *lower = &out[0, 0]
    cdef float *upper = &out[out.shape[0] - 1, 0]
    with nogil:
        for s in range(4):
            last[s] = older[s] = both(0)
        for i in range(samples.shape[0]):
            x = both(samples[i] - offset)
            for s in range(3):
                y = x + (older[s] + c[4 * s + 1] * last[s] - c[4 * s + 3] * older[s + 1]) - c[4 * s + 2] * last[s + 1]
                older[s], last[s], x = last[s], x, y
            older[3], last[3] = last[3], x
            while at < now and first < stop:
                y = (x + (older[3] - x) * both(now - at)) * gain
                # Where there is only one row, the lower band is written last.
                upper[first] = band(y, 1)
                lower[first] = band(y, 0)
                first, column = first + 1, column + 1
                at = origin + step * column
            now += 1
