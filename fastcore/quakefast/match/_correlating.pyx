"""Kernels for correlating.py: Fourier transforms whose values stay in the order that is quickest to make.

A complex vector is 16 floats: eight real parts, then eight imaginary parts. A block of n values is m = n / 8 vectors.
Each lane, which holds every eighth value, is transformed by itself, and then the lanes are joined by a transform of
eight. Two real blocks go at once, as real and imaginary parts, and a real filter never mixes them.
Stored spectra are rounded to 16 bits, and the data's go in groups of four pairs of blocks.

`roots` are the m-th roots of unity, and `twists` a vector for each of the m, to turn the lanes before they are joined.
"""

from libc.math cimport floor, sqrt
from libc.stdint cimport int16_t, int64_t, uint8_t
from libc.string cimport memset

from quakefast.compute.lanes cimport bits_above, floats, load, prefetch, splat, store, total


cdef extern from "match/products.h" nogil:
    ctypedef int ints
    ints rounded_pairs(floats first, floats second)
    void store_pairs(int16_t *target, ints value)
    floats sizes(floats value)
    void sum_channels(const int16_t *data, const int16_t *template, const int64_t *slots, long rows, float *out)


cdef extern from * nogil:
    """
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


cdef inline void put_rounded(int16_t *at, const float *z, float gain) noexcept nogil:
    store_pairs(at, rounded_pairs(load(z) * splat(gain), load(z + 8) * splat(gain)))


cdef float summed_sizes(const float *samples, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t i
    cdef floats sums = splat(0)
    for i in range(first, stop, 8):
        sums += sizes(load(samples + i))
    return total(sums)


def transform(const float[:, ::1] samples, const int64_t[::1] channels, Py_ssize_t hop, const float[:, ::1] roots,
              const float[:, ::1] twists, float[:, :, ::1] scratch, float[:, ::1] gains, int16_t[:, :, :, :, ::1] out):
    """Write some channels' spectra as (group, vector, slot, pair), and the gain that fits each pair into 16 bits."""
    cdef Py_ssize_t group, pair, c, first, i, m = twists.shape[0], count = samples.shape[1]
    cdef float most
    with nogil:
        for group in range(out.shape[0]):
            # All channels count, so that a template's result does not depend on what others there are.
            for pair in range(4):
                most, first = 1e-9, 2 * (4 * group + pair) * hop
                for c in range(samples.shape[0]):
                    most = max(most, summed_sizes(&samples[c, 0], first, min(first + 8 * m, count))
                               + summed_sizes(&samples[c, 0], first + hop, min(first + hop + 8 * m, count)))
                gains[group, pair] = 32000 / most
            for c in range(channels.shape[0]):
                for pair in range(4):
                    cut(&samples[channels[c], 0], count, 2 * (4 * group + pair) * hop, hop, m, &scratch[pair, 0, 0])
                    forward(&scratch[pair, 0, 0], m, &roots[0, 0], &twists[0, 0])
                for i in range(m):
                    for pair in range(4):
                        put_rounded(&out[group, i, c, pair, 0], &scratch[pair, i, 0], gains[group, pair])


cdef packed struct Wave:
    int64_t channel
    int64_t start
    int64_t row
    double variance


cdef packed struct Head:
    int64_t number
    int64_t first_wave
    int64_t stop_wave
    int64_t first_row
    int64_t stop_row
    int64_t start
    int64_t span
    double gain
    double limit


cdef packed struct Peak:
    int64_t template
    double zero
    double score


def transform_templates(const Head[::1] heads, const Wave[::1] waves, const float[:, ::1] samples,
                        const float[:, ::1] roots, const float[:, ::1] twists, float[:, :, ::1] scratch,
                        int16_t[:, :, ::1] out):
    """Write the spectra of a batch of templates as (vector, row). `samples` are those of its own waves."""
    cdef Py_ssize_t t, row, i, at, wave = heads[0].first_wave, m = twists.shape[0]
    cdef float *z = &scratch[0, 0, 0]
    with nogil:
        for t in range(heads.shape[0]):
            for row in range(heads[t].first_row, heads[t].stop_row):
                memset(z, 0, 64 * m)
                while wave < heads[t].stop_wave and waves[wave].row == row:
                    for i in range(samples.shape[1]):
                        at = waves[wave].start + i
                        z[2 * at - (at & 7)] += samples[wave - heads[0].first_wave, i]
                    wave += 1
                forward(z, m, &roots[0, 0], &twists[0, 0])
                for i in range(m):
                    put_rounded(&out[i, row - heads[0].first_row, 0], z + 16 * i, heads[t].gain)


cdef void inverse(const float *sums, Py_ssize_t m, const float *roots, const float *twists, const float *delays,
                  float *whole, float *half) noexcept nogil:
    """Transform every fourth vector of `sums`, as it is and moved by half a sample."""
    cdef Py_ssize_t group, i
    cdef floats re[8]
    cdef floats im[8]
    cdef Vector value
    for group in range(0, 16 * m, 128):
        for i in range(8):
            value = take(sums + 4 * group + 64 * i)
            re[i], im[i] = value.re, value.im
        part_lanes(re, im, twists + group, whole + group)
        for i in range(8):
            value = times(take(sums + 4 * group + 64 * i), take(delays + group + 16 * i))
            re[i], im[i] = value.re, value.im
        part_lanes(re, im, twists + group, half + group)
    inverse_lanes(whole, m, roots, 1)
    inverse_lanes(half, m, roots, 1)


cdef inline float value_at(const float *whole, const float *half, Py_ssize_t k) noexcept nogil:
    return (half if k & 1 else whole)[(k & ~15) + (k >> 1 & 7)]


cdef void rank(Peak peak, Peak *places, Py_ssize_t count) noexcept nogil:
    """Give a peak its place among the highest few, in which a template has only one."""
    cdef Py_ssize_t i = 0
    while i < count - 1 and places[i].template != peak.template:
        i += 1
    if peak.score > places[i].score:
        while i and peak.score > places[i - 1].score:
            places[i], i = places[i - 1], i - 1
        places[i] = peak


def correlate(const int16_t[:, :, :, :, ::1] data, const float[:, ::1] gains, const int16_t[:, :, ::1] templates,
              const Head[::1] heads, const Wave[::1] waves, const int64_t[::1] slots, const uint8_t[:, ::1] live,
              Py_ssize_t bin, Py_ssize_t middle, Py_ssize_t edge, Py_ssize_t apart, Py_ssize_t earliest,
              Py_ssize_t hop, const float[:, ::1] roots, const float[:, ::1] twists, const float[:, ::1] delays,
              float[:, ::1] sums, float[:, :, ::1] scratch, Peak[:, ::1] peaks):
    """Rank a batch's peaks in the rows of `peaks`, each of which is for `apart` samples, from the `earliest` such.

    Peaks lie `edge` half samples within the data. A wave adds its variance if it is `live` at its `middle`.
    """
    cdef Py_ssize_t group, i, t, block, k, at, w, m = twists.shape[0], line, lines = 2 * data.shape[2]
    cdef Head head
    cdef const float *whole
    cdef const float *half
    cdef float limit, value
    cdef double gain, variance, zero
    with nogil:
        for group in range(data.shape[0]):
            # A vector of all the channels stays in cache while the batch meets it, and the next is fetched.
            for i in range(m):
                for t in range(heads.shape[0]):
                    for line in range(t * lines // heads.shape[0], (t + 1) * lines // heads.shape[0]):
                        prefetch(&data[group, i, 0, 0, 0] + 32 * (lines + line))
                    sum_channels(&data[group, i, 0, 0, 0], &templates[i, heads[t].first_row - heads[0].first_row, 0],
                                 &slots[heads[t].first_row], heads[t].stop_row - heads[t].first_row, &sums[t, 64 * i])
            for t in range(heads.shape[0]):
                head = heads[t]
                for block in range(8 * group, min(8 * group + 8, (bin * live.shape[1] - 1) // hop + 1)):
                    if block % 2 == 0:
                        inverse(&sums[t, block % 8 * 8], m, &roots[0, 0], &twists[0, 0], &delays[0, 0],
                                &scratch[0, 0, 0], &scratch[1, 0, 0])
                    whole, half = &scratch[0, 0, block % 2 * 8], &scratch[1, 0, block % 2 * 8]
                    gain = 8 * m * head.gain * gains[group, block % 8 // 2]
                    limit = head.limit * gain
                    for i in range(0, 2 * hop, 16):
                        if not bits_above(load(whole + i), limit) | bits_above(load(half + i), limit):
                            continue
                        for k in range(i, i + 16):
                            at, value = 2 * block * hop + k, value_at(whole, half, k)
                            if value <= limit or not edge <= at < 2 * (bin * live.shape[1] - head.span) - edge:
                                continue
                            if value <= value_at(whole, half, k + 1) or k and value < value_at(whole, half, k - 1):
                                continue
                            variance, zero = 0, at / 2.0 - head.start
                            for w in range(head.first_wave, head.stop_wave):
                                if live[waves[w].channel, (at // 2 + waves[w].start + middle) // bin]:
                                    variance += waves[w].variance
                            rank(Peak(head.number, zero, value / gain / sqrt(max(variance, 1e-9))),
                                 &peaks[<Py_ssize_t>floor(zero / apart) - earliest, 0], peaks.shape[1])
