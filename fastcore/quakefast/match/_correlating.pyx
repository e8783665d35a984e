"""Kernels for correlating.py: Fourier transforms whose values stay in the order that is quickest to make.

A complex vector is 16 floats: eight real parts, then eight imaginary parts. A block of n values is m = n / 8 vectors.
Each lane, which holds every eighth value, is transformed by itself, and then the lanes are joined by a transform of
eight. Two real blocks go at once, as real and imaginary parts, and a real filter never mixes them.

`roots` are the m-th roots of unity, and `twists` a vector for each of the m, to turn the lanes before they are joined.
"""

from libc.stdint cimport int64_t

from quakefast.compute.lanes cimport floats, load, prefetch, splat, store


cdef extern from * nogil:
    """
    #include "lanes.h"
    INLINE floats zip_low(floats a, floats b) { return SHUFFLE(a, b, 0, 8, 1, 9, 2, 10, 3, 11); }
    INLINE floats zip_high(floats a, floats b) { return SHUFFLE(a, b, 4, 12, 5, 13, 6, 14, 7, 15); }
    INLINE void transpose(floats *v) {
        floats a[8], b[8];
        for (int i = 0; i < 8; i += 2) {
            a[i] = SHUFFLE(v[i], v[i + 1], 0, 8, 1, 9, 4, 12, 5, 13);
            a[i + 1] = SHUFFLE(v[i], v[i + 1], 2, 10, 3, 11, 6, 14, 7, 15);
        }
        for (int i = 0; i < 4; i++) {
            int from = i / 2 * 4 + i % 2;
            b[2 * i] = SHUFFLE(a[from], a[from + 2], 0, 1, 8, 9, 4, 5, 12, 13);
            b[2 * i + 1] = SHUFFLE(a[from], a[from + 2], 2, 3, 10, 11, 6, 7, 14, 15);
        }
        for (int i = 0; i < 4; i++) {
            v[i] = SHUFFLE(b[i], b[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
            v[i + 4] = SHUFFLE(b[i], b[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
        }
    }
    /* The forward transform of eight. With its arguments swapped, it is the inverse. */
    INLINE void eight(floats *re, floats *im) {
        floats r[8], q[8], half = splat(0.70710678f);
        for (int i = 0; i < 4; i++) {
            r[i] = re[i] + re[i + 4], r[i + 4] = re[i] - re[i + 4];
            q[i] = im[i] + im[i + 4], q[i + 4] = im[i] - im[i + 4];
        }
        floats r5 = r[5], r6 = r[6], r7 = r[7];
        r[5] = (r5 + q[5]) * half, q[5] = (q[5] - r5) * half;
        r[6] = q[6], q[6] = -r6;
        r[7] = (q[7] - r7) * half, q[7] = (q[7] + r7) * -half;
        for (int odd = 0; odd < 2; odd++) {
            floats *x = r + 4 * odd, *y = q + 4 * odd;
            floats a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3], d = x[1] - x[3];
            floats ai = y[0] + y[2], bi = y[0] - y[2], ci = y[1] + y[3], di = y[1] - y[3];
            re[odd] = a + c, re[odd + 2] = b + di, re[odd + 4] = a - c, re[odd + 6] = b - di;
            im[odd] = ai + ci, im[odd + 2] = bi - d, im[odd + 4] = ai - ci, im[odd + 6] = bi + d;
        }
    }
    """
    floats zip_low(floats a, floats b)
    floats zip_high(floats a, floats b)
    void transpose(floats *vectors)
    void eight(floats *re, floats *im)


cdef struct Vector:
    floats re
    floats im


cdef inline Vector take(const float *at) noexcept nogil:
    return Vector(load(at), load(at + 8))


cdef inline void put(float *at, Vector value) noexcept nogil:
    store(at, value.re)
    store(at + 8, value.im)


cdef inline Vector times(Vector a, Vector b) noexcept nogil:
    return Vector(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


cdef inline Vector times_conjugate(Vector a, Vector b) noexcept nogil:
    return Vector(a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im)


cdef inline Vector plus(Vector a, Vector b) noexcept nogil:
    return Vector(a.re + b.re, a.im + b.im)


cdef inline Vector minus(Vector a, Vector b) noexcept nogil:
    return Vector(a.re - b.re, a.im - b.im)


cdef inline Vector root(const float *roots, Py_ssize_t k) noexcept nogil:
    return Vector(splat(roots[2 * k]), splat(roots[2 * k + 1]))


cdef inline void two(float *z) noexcept nogil:
    cdef Vector a = take(z), b = take(z + 16)
    put(z, plus(a, b))
    put(z + 16, minus(a, b))


cdef inline void join_four(float *at, Py_ssize_t step, Vector a, Vector b, Vector c, Vector d) noexcept nogil:
    a, b, c, d = plus(a, b), minus(a, b), plus(c, d), minus(c, d)
    put(at, plus(a, c))
    put(at + step, Vector(b.re - d.im, b.im + d.re))
    put(at + 2 * step, minus(a, c))
    put(at + 3 * step, Vector(b.re + d.im, b.im - d.re))


cdef void inverse_lanes(float *z, Py_ssize_t m, const float *roots, Py_ssize_t stride) noexcept nogil:
    """Transform m vectors that are in bit-reversed order, in place. Depth first, so that most passes stay in cache."""
    cdef Py_ssize_t k, quarter = m // 4, step = 16 * quarter
    cdef float *at
    for k in range(4):
        at = z + k * step
        if quarter == 2:
            two(at)
        elif quarter == 4:
            join_four(at, 16, take(at), take(at + 16), take(at + 32), take(at + 48))
        else:
            inverse_lanes(at, quarter, roots, 4 * stride)
    join_four(z, step, take(z), take(z + step), take(z + 2 * step), take(z + 3 * step))
    for k in range(1, quarter):
        at = z + 16 * k
        join_four(at, step, take(at), times(take(at + step), root(roots, 2 * k * stride)),
                  times(take(at + 2 * step), root(roots, k * stride)),
                  times(take(at + 3 * step), root(roots, 3 * k * stride)))


cdef void forward_lanes(float *z, Py_ssize_t m, const float *roots, Py_ssize_t stride) noexcept nogil:
    """Undo the steps of `inverse_lanes`, last first."""
    cdef Py_ssize_t k, quarter = m // 4, step = 16 * quarter
    cdef Vector a, b, c, d
    cdef float *at
    for k in range(quarter):
        at = z + 16 * k
        a, b, c, d = take(at), take(at + step), take(at + 2 * step), take(at + 3 * step)
        a, b, c, d = plus(a, c), minus(a, c), plus(b, d), minus(b, d)
        put(at, plus(a, c))
        put(at + step, times_conjugate(minus(a, c), root(roots, 2 * k * stride)))
        put(at + 2 * step, times_conjugate(Vector(b.re + d.im, b.im - d.re), root(roots, k * stride)))
        put(at + 3 * step, times_conjugate(Vector(b.re - d.im, b.im + d.re), root(roots, 3 * k * stride)))
    for k in range(4):
        if quarter == 2:
            two(z + k * step)
        elif quarter > 2:
            forward_lanes(z + k * step, quarter, roots, 4 * stride)


cdef void forward(float *z, Py_ssize_t m, const float *roots, const float *twists) noexcept nogil:
    cdef Py_ssize_t group, i
    cdef floats re[8]
    cdef floats im[8]
    cdef Vector value
    forward_lanes(z, m, roots, 1)
    for group in range(0, 16 * m, 128):
        for i in range(8):
            value = times_conjugate(take(z + group + 16 * i), take(twists + group + 16 * i))
            re[i], im[i] = value.re, value.im
        transpose(re)
        transpose(im)
        eight(re, im)
        for i in range(8):
            put(z + group + 16 * i, Vector(re[i], im[i]))


cdef inline void part_lanes(floats *re, floats *im, const float *twists, float *out) noexcept nogil:
    """Make eight vectors of a spectrum ready for `inverse_lanes`."""
    cdef Py_ssize_t i
    eight(im, re)
    transpose(re)
    transpose(im)
    for i in range(8):
        put(out + 16 * i, times(Vector(re[i], im[i]), take(twists + 16 * i)))


cdef void cut(const float *samples, Py_ssize_t count, Py_ssize_t first, Py_ssize_t hop, Py_ssize_t m,
              float *z) noexcept nogil:
    """Take the block that starts at `first` and the one `hop` later, with zeros beyond the samples."""
    cdef Py_ssize_t i, part, at
    for part in range(2):
        for i in range(m):
            at = first + part * hop + 8 * i
            store(z + 16 * i + 8 * part, load(samples + at) if 0 <= at < count else splat(0))


def transform(const float[:, ::1] samples, Py_ssize_t hop, const float[:, ::1] roots, const float[:, ::1] twists,
              float[:, :, :, ::1] out):
    """Write, for each row, the spectra of its pairs of blocks."""
    cdef Py_ssize_t row, pair, m = twists.shape[0]
    with nogil:
        for row in range(samples.shape[0]):
            for pair in range(out.shape[1]):
                cut(&samples[row, 0], samples.shape[1], 2 * pair * hop, hop, m, &out[row, pair, 0, 0])
                forward(&out[row, pair, 0, 0], m, &roots[0, 0], &twists[0, 0])


def correlate(const float[:, :, :, ::1] data, const float[:, :, ::1] template, const int64_t[::1] channels,
              Py_ssize_t hop, const float[:, ::1] roots, const float[:, ::1] twists, const float[:, ::1] delays,
              float[:, :, ::1] scratch, float[::1] out):
    """Write the channels' summed correlation at twice the rate. `delays` move a spectrum by half a sample."""
    cdef Py_ssize_t pair, part, group, i, c, first, m = twists.shape[0]
    cdef floats re[8]
    cdef floats im[8]
    cdef Vector sums[8]
    cdef Vector value
    cdef floats early, late
    cdef const float *x
    cdef const float *t
    cdef float *whole = &scratch[0, 0, 0]
    cdef float *half = &scratch[1, 0, 0]
    cdef float *y
    with nogil:
        for pair in range(data.shape[1]):
            for group in range(0, m, 8):
                # Memory is slower than the arithmetic, so what comes next is asked for early.
                for c in range(channels.shape[0]):
                    for i in range(8):
                        prefetch(&data[channels[c], pair, group, 0] + 384 + 16 * i)
                x, t = &data[channels[0], pair, group, 0], &template[0, group, 0]
                for i in range(8):
                    sums[i] = times_conjugate(take(x + 16 * i), take(t + 16 * i))
                for c in range(1, channels.shape[0]):
                    x, t = &data[channels[c], pair, group, 0], &template[c, group, 0]
                    for i in range(8):
                        sums[i] = plus(sums[i], times_conjugate(take(x + 16 * i), take(t + 16 * i)))
                for i in range(8):
                    re[i], im[i] = sums[i].re, sums[i].im
                part_lanes(re, im, &twists[group, 0], whole + 16 * group)
                for i in range(8):
                    value = times(sums[i], take(&delays[group + i, 0]))
                    re[i], im[i] = value.re, value.im
                part_lanes(re, im, &twists[group, 0], half + 16 * group)
            inverse_lanes(whole, m, &roots[0, 0], 1)
            inverse_lanes(half, m, &roots[0, 0], 1)
            for part in range(2):
                first = 2 * (2 * pair + part) * hop
                y = &out[0] + first
                for i in range(0, min(2 * hop, out.shape[0] - first), 16):
                    prefetch(y + i + 512)
                    early, late = load(whole + i + 8 * part), load(half + i + 8 * part)
                    store(y + i, zip_low(early, late))
                    store(y + i + 8, zip_high(early, late))


def slide(const float[:, ::1] data, const float[:, ::1] waves, const int64_t[::1] channel, const int64_t[::1] start,
          const int64_t[::1] window, const int64_t[::1] firsts, float[:, :, ::1] out):
    """Add each wave's correlation with its channel, at lags from each of `firsts` on, to its window's row."""
    cdef Py_ssize_t place, row, lag, i, j
    cdef floats sums[8]
    cdef floats value
    cdef const float *x
    cdef float *y
    with nogil:
        for place in range(firsts.shape[0]):
            for row in range(waves.shape[0]):
                for lag in range(0, out.shape[2], 64):
                    x, y = &data[channel[row], firsts[place] + start[row] + lag], &out[place, window[row], lag]
                    for j in range(8):
                        sums[j] = load(y + 8 * j)
                    for i in range(waves.shape[1]):
                        value = splat(waves[row, i])
                        for j in range(8):
                            sums[j] += load(x + i + 8 * j) * value
                    for j in range(8):
                        store(y + 8 * j, sums[j])
