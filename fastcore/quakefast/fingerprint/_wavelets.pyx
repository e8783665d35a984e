"""Kernels for wavelets.py."""

from libc.math cimport sqrt
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from quakefast.compute.lanes cimport (
    evens, floats, load, odds, prefetch, sorted_pairs, splat, store, total, trailing_zeros
)


cdef extern from "fingerprint/ranking.h" nogil:
    uint32_t take_halves(floats a, floats b, floats c, floats d, int16_t *halves)
    uint32_t mask_above(const int16_t *halves, int16_t limit)
    int32_t count_above(const int16_t *halves, size_t count, int16_t limit)


# As the upper half of a float's bits.
cdef enum:
    DOUBLING = 1 << 7
    TWO = 0x4000
    GREATEST = 0x7fff

cdef struct Images:
    const float *spectra
    Py_ssize_t stride, step, height, width, taps
    const int64_t *starts
    const float *weights

cdef struct Ranking:
    const float *median
    const float *inverse_mad
    Py_ssize_t size
    int32_t top, limit
    float *scores
    int16_t *halves
    uint32_t *tied


cdef inline void haar_level(const float *image, Py_ssize_t stride, Py_ssize_t rows, Py_ssize_t columns,
                            float *smooth, float *out, Py_ssize_t width) noexcept nogil:
    """Split an image into a smooth part of `rows` by `columns` and three detail parts, placed as PyWavelets does."""
    cdef Py_ssize_t i, j
    cdef const float *upper
    cdef const float *lower
    cdef floats sum0, sum1, step0, step1, left, right, half = splat(0.5)
    cdef float a, b, c, d
    for i in range(rows):
        upper = image + 2 * i * stride
        lower = upper + stride
        if columns >= 8:
            for j in range(0, columns, 8):
                sum0 = load(upper + 2 * j) + load(lower + 2 * j)
                sum1 = load(upper + 2 * j + 8) + load(lower + 2 * j + 8)
                step0 = load(upper + 2 * j) - load(lower + 2 * j)
                step1 = load(upper + 2 * j + 8) - load(lower + 2 * j + 8)
                left, right = evens(sum0, sum1), odds(sum0, sum1)
                store(smooth + i * columns + j, half * sorted_pairs(left + right))
                store(out + i * width + columns + j, half * sorted_pairs(left - right))
                left, right = evens(step0, step1), odds(step0, step1)
                store(out + (rows + i) * width + j, half * sorted_pairs(left + right))
                store(out + (rows + i) * width + columns + j, half * sorted_pairs(left - right))
        else:
            for j in range(columns):
                a = upper[2 * j] + lower[2 * j]
                b = upper[2 * j + 1] + lower[2 * j + 1]
                c = upper[2 * j] - lower[2 * j]
                d = upper[2 * j + 1] - lower[2 * j + 1]
                smooth[i * columns + j] = <float>0.5 * (a + b)
                out[i * width + columns + j] = <float>0.5 * (a - b)
                out[(rows + i) * width + j] = <float>0.5 * (c + d)
                out[(rows + i) * width + columns + j] = <float>0.5 * (c - d)


cdef float transform(const float *image, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
                     float *smooth, float *out) noexcept nogil:
    """Write an image's Haar coefficients, and return their inverse L2 norm. `smooth` may be the image itself."""
    cdef Py_ssize_t i, rows = height, columns = width
    cdef floats a, b, c, d
    cdef float norm
    while rows > 1 and columns > 1:
        rows //= 2
        columns //= 2
        haar_level(image, stride, rows, columns, smooth, out, width)
        image = smooth
        stride = columns
    for i in range(rows):
        memcpy(out + i * width, image + i * stride, columns * sizeof(float))

    a = b = c = d = splat(0)
    for i in range(0, height * width, 32):
        a = a + load(out + i) * load(out + i)
        b = b + load(out + i + 8) * load(out + i + 8)
        c = c + load(out + i + 16) * load(out + i + 16)
        d = d + load(out + i + 24) * load(out + i + 24)
    norm = <float>sqrt(total((a + b) + (c + d)))
    return <float>1 / norm if norm > 0 else <float>0


cdef Images describe(const float[:, :] spectra, Py_ssize_t step, const int64_t[::1] starts,
                     const float[:, ::1] weights):
    return Images(&spectra[0, 0], spectra.strides[0] // sizeof(float), step, spectra.shape[0], starts.shape[0],
                  weights.shape[1], &starts[0], &weights[0, 0])


cdef float transform_image(const Images *images, Py_ssize_t number, float *scratch, float *out) noexcept nogil:
    """Resize an image along time if it needs that, and transform it."""
    cdef Py_ssize_t row, i, j
    cdef const float *image = images.spectra + number * images.step
    cdef float value
    if images.taps == 1:
        for row in range(images.height):
            prefetch(image + row * images.stride + images.width + 2 * images.step)
        return transform(image, images.stride, images.height, images.width, scratch, out)
    for row in range(images.height):
        for i in range(images.width):
            value = 0
            for j in range(images.taps):
                value += images.weights[i * images.taps + j] * image[row * images.stride + images.starts[i] + j]
            scratch[row * images.width + i] = value
    return transform(scratch, images.width, images.height, images.width, scratch, out)


def coefficients(const float[:, :] spectra, Py_ssize_t step, const int64_t[::1] starts, const float[:, ::1] weights,
                 float[::1] scratch, float[:, ::1] out):
    """Write the coefficients of the images that start every `step` columns, resized along time by `weights`."""
    cdef Images images = describe(spectra, step, starts, weights)
    cdef Py_ssize_t n, i
    cdef floats scale
    with nogil:
        for n in range(out.shape[0]):
            scale = splat(transform_image(&images, n, &scratch[0], &out[n, 0]))
            for i in range(0, out.shape[1], 8):
                store(&out[n, i], load(&out[n, i]) * scale)


cdef inline int32_t find_limit(const int16_t *halves, Py_ssize_t n, int32_t top, int32_t guess,
                               int32_t *kept) noexcept nogil:
    """Return a limit that exactly `top` halves exceed or, if ties allow none, the lowest that fewer exceed.

    The first guesses assume that the count falls about as fast as the limit rises, the next interpolate, and the last
    bisect. Which halves exceed the limit does not depend on the guesses.
    """
    cdef int32_t count, low = -1, high = GREATEST, above_low = n, tries = 0
    kept[0] = 0
    while high - low > 1:
        guess = (low + high) // 2 if tries > 7 else min(max(guess, low + 1), high - 1)
        count = count_above(halves, n, guess)
        if count == top:
            kept[0] = count
            return guess
        if count > top:
            low, above_low = guess, count
        else:
            high, kept[0] = guess, count
        tries += 1
        if low < 0 or high == GREATEST:
            guess += <int32_t>(<float>(count - top) / (count + top) * (tries * 2 * DOUBLING))
        else:
            guess = low + <int32_t>(<float>(above_low - top) / (above_low - kept[0]) * (high - low) + <float>0.5)
    return high


cdef inline void break_ties(const Ranking *ranking, int32_t wanted, uint8_t *bits) noexcept nogil:
    """Set the bits of the largest of the scores whose upper halves are the limit, and of equal ones the first."""
    cdef Py_ssize_t i, _, place, ties = 0, n = ranking.size
    cdef uint32_t mask, whole, best
    cdef uint32_t *tied = ranking.tied
    for i in range(0, n, 32):
        mask = mask_above(ranking.halves + i, ranking.limit - 1) & ~mask_above(ranking.halves + i, ranking.limit)
        while mask:
            place = i + (trailing_zeros(mask) ^ 7)
            mask &= mask - 1
            memcpy(&whole, ranking.scores + place, 4)
            tied[ties] = whole << 16 | (0xffff - place)
            ties += whole << 1 != 0
    for _ in range(min(wanted, ties)):
        best = 0
        for i in range(ties):
            best = max(best, tied[i])
        for i in range(ties):
            tied[i] = 0 if tied[i] == best else tied[i]
        place = 0xffff - (best & 0xffff)
        bits[place // 8 + (n // 8 if ranking.scores[place] < 0 else 0)] |= 0x80 >> (place % 8)


cdef void binarise(const float *values, float scale, Ranking *ranking, uint8_t *bits) noexcept nogil:
    """Write two bits a coefficient: the sign of each of the `top` most anomalous, ties going to the lowest index."""
    cdef Py_ssize_t i, j, n = ranking.size
    cdef const float *median = ranking.median
    cdef const float *inverse_mad = ranking.inverse_mad
    cdef float *scores = ranking.scores
    cdef int16_t *halves = ranking.halves
    cdef uint32_t *positive = <uint32_t *>bits
    cdef uint32_t *negative = positive + n // 32
    cdef uint32_t mask
    cdef int32_t kept, limit
    cdef floats score[4]
    for i in range(n // 32):
        for j in range(4):
            score[j] = load(values + 32 * i + 8 * j) * splat(scale) - load(median + 32 * i + 8 * j)
            score[j] = score[j] * load(inverse_mad + 32 * i + 8 * j)
            store(scores + 32 * i + 8 * j, score[j])
        negative[i] = take_halves(score[0], score[1], score[2], score[3], halves + 32 * i)
    limit = ranking.limit = find_limit(halves, n, ranking.top, ranking.limit, &kept)
    for i in range(n // 32):
        mask = mask_above(halves + 32 * i, limit)
        positive[i] = mask & ~negative[i]
        negative[i] &= mask
    if kept < ranking.top:
        break_ties(ranking, ranking.top - kept, bits)


cdef Ranking prepare(const float[:, ::1] statistics, int32_t top, float[:, ::1] scratch):
    return Ranking(&statistics[0, 0], &statistics[1, 0], statistics.shape[1], top, TWO, &scratch[0, 0],
                   <int16_t *>&scratch[1, 0], <uint32_t *>&scratch[2, 0])


def top_bits(const float[:, ::1] values, const float[:, ::1] statistics, int32_t top, float[:, ::1] scratch,
             uint8_t[:, ::1] out):
    """Write the fingerprint of each row of coefficients. The statistics are their medians and inverse MADs."""
    cdef Ranking ranking = prepare(statistics, top, scratch)
    cdef Py_ssize_t n
    with nogil:
        for n in range(out.shape[0]):
            binarise(&values[n, 0], 1, &ranking, &out[n, 0])


def fingerprints(const float[:, :] spectra, Py_ssize_t step, const int64_t[::1] starts, const float[:, ::1] weights,
                 const float[:, ::1] statistics, int32_t top, float[:, ::1] scratch, uint8_t[:, ::1] out):
    """Do the work of `coefficients` and `top_bits` an image at a time, within the processor's fastest cache."""
    cdef Images images = describe(spectra, step, starts, weights)
    cdef Ranking ranking = prepare(statistics, top, scratch)
    cdef float *values = ranking.scores
    cdef Py_ssize_t n
    with nogil:
        for n in range(out.shape[0]):
            binarise(values, transform_image(&images, n, &scratch[1, 0], values), &ranking, &out[n, 0])
