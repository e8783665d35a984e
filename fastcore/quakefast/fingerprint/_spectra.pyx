"""Kernel for spectra.py: a mixed-radix Stockham FFT that works on eight spectrogram columns at once, one a lane.

A complex vector is 16 floats: eight real parts, then eight imaginary parts.
"""

from libc.stdint cimport int64_t

from quakefast.compute.lanes cimport floats, load, prefetch, splat, store


cdef inline void rotate(const float *value, const float *root, float *out) noexcept nogil:
    cdef floats re = load(value), im = load(value + 8), c = splat(root[0]), s = splat(root[1])
    store(out, re * c - im * s)
    store(out + 8, re * s + im * c)


cdef inline void butterfly(Py_ssize_t radix, float *a, const float *roots, Py_ssize_t root_step,
                           float *out, Py_ssize_t out_step) noexcept nogil:
    """Transform `radix` values, which is 2 or odd. An odd radix pairs input q with input radix - q."""
    cdef Py_ssize_t p, q, part, turn
    cdef floats x, y, re, im, sine_re, sine_im, c, s
    if radix == 2:
        for part in range(0, 16, 8):
            store(out + part, load(a + part) + load(a + 16 + part))
            store(out + out_step + part, load(a + part) - load(a + 16 + part))
        return
    for part in range(0, 16, 8):
        re = load(a + part)
        for q in range(1, radix // 2 + 1):
            x = load(a + 16 * q + part)
            y = load(a + 16 * (radix - q) + part)
            store(a + 16 * q + part, x + y)
            store(a + 16 * (radix - q) + part, x - y)
            re = re + (x + y)
        store(out + part, re)
    for p in range(1, radix // 2 + 1):
        re = load(a)
        im = load(a + 8)
        sine_re = sine_im = splat(0)
        for q in range(1, radix // 2 + 1):
            turn = p * q % radix * root_step
            c = splat(roots[turn])
            s = splat(roots[turn + 1])
            re = re + c * load(a + 16 * q)
            im = im + c * load(a + 16 * q + 8)
            sine_re = sine_re + s * load(a + 16 * (radix - q))
            sine_im = sine_im + s * load(a + 16 * (radix - q) + 8)
        store(out + p * out_step, re - sine_im)
        store(out + p * out_step + 8, im + sine_re)
        store(out + (radix - p) * out_step, re + sine_im)
        store(out + (radix - p) * out_step + 8, im - sine_re)


cdef inline void fft_pass(Py_ssize_t radix, Py_ssize_t done, Py_ssize_t left, const float *roots,
                          const float *x, float *y, float *a) noexcept nogil:
    cdef Py_ssize_t j, k, q
    for j in range(done):
        for k in range(left):
            store(a, load(x + 16 * (k + left * radix * j)))
            store(a + 8, load(x + 16 * (k + left * radix * j) + 8))
            for q in range(1, radix):
                if j:
                    rotate(x + 16 * (k + left * (q + radix * j)), roots + 2 * q * j * left, a + 16 * q)
                else:
                    store(a + 16 * q, load(x + 16 * (k + left * q)))
                    store(a + 16 * q + 8, load(x + 16 * (k + left * q) + 8))
            butterfly(radix, a, roots, 2 * done * left, y + 16 * (k + left * j), 16 * left * done)


cdef float *fft(Py_ssize_t n, const int64_t *radices, const float *roots, float *x, float *y,
                float *spare) noexcept nogil:
    """Transform x, and return whichever of x and y holds the result."""
    cdef Py_ssize_t radix, done = 1
    cdef float small[80]
    while done < n:
        radix = radices[0]
        # A literal radix lets the compiler unroll the butterfly and keep it in registers.
        if radix == 2:
            fft_pass(2, done, n // done // 2, roots, x, y, small)
        elif radix == 3:
            fft_pass(3, done, n // done // 3, roots, x, y, small)
        elif radix == 5:
            fft_pass(5, done, n // done // 5, roots, x, y, small)
        else:
            fft_pass(radix, done, n // done // radix, roots, x, y, spare)
        x, y = y, x
        done *= radix
        radices += 1
    return x


cdef inline floats power(const float *z, Py_ssize_t n, Py_ssize_t k, const float *root, bint packed) noexcept nogil:
    """Return |X[k]|^2. When `packed`, z is the transform of the even samples plus i times the odd ones."""
    cdef floats re = load(z + 16 * k), im = load(z + 16 * k + 8), mirror_re, mirror_im, odd_re, odd_im
    if packed:
        mirror_re = load(z + 16 * (n - k))
        mirror_im = load(z + 16 * (n - k) + 8)
        odd_re = im + mirror_im
        odd_im = mirror_re - re
        re = splat(0.5) * (re + mirror_re + (odd_re * splat(root[0]) - odd_im * splat(root[1])))
        im = splat(0.5) * (im - mirror_im + (odd_re * splat(root[1]) + odd_im * splat(root[0])))
    return re * re + im * im


cdef inline void take_window(const float *signal, const int64_t *offsets, const float *window, Py_ssize_t length,
                             bint centred, Py_ssize_t spacing, float *x) noexcept nogil:
    cdef Py_ssize_t i
    cdef floats mean = splat(0)
    for i in range(length if centred else 0):
        mean = mean + load(signal + offsets[i])
    mean = mean * splat(<float>(1.0 / length))
    for i in range(length):
        store(x + spacing * i, (load(signal + offsets[i]) - mean) * splat(window[i]))
        if spacing == 16:
            store(x + 16 * i + 8, splat(0))


cdef inline void resize(const float *powers, const int64_t *starts, const float *weights, Py_ssize_t taps,
                        Py_ssize_t rows, float *out, Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t row, i
    cdef floats value
    for row in range(rows):
        value = splat(weights[row * taps]) * load(powers + 8 * starts[row])
        for i in range(1, taps):
            value = value + splat(weights[row * taps + i]) * load(powers + 8 * (starts[row] + i))
        store(out + row * stride, value)
        prefetch(out + row * stride + 24)


def spectra(const float[::1] signal, const int64_t[::1] offsets, const float[::1] window, const int64_t[::1] radices,
            const float[:, ::1] roots, Py_ssize_t first_bin, const float[:, ::1] bin_roots,
            const int64_t[::1] starts, const float[:, ::1] weights, float[:, ::1] scratch, float[:, ::1] out):
    """Write resized power spectra. Sample i of column c is `signal[offsets[i] + c]`."""
    cdef Py_ssize_t column, i, length = window.shape[0], n = roots.shape[0], taps = weights.shape[1]
    cdef bint packed = n < length
    cdef float *x = &scratch[0, 0]
    cdef float *powers = &scratch[2, 0]
    cdef float *z
    with nogil:
        for column in range(0, out.shape[1], 8):
            # Under a Hann window, the mean reaches only the two lowest frequencies.
            if packed and first_bin >= 2:
                take_window(&signal[column], &offsets[0], &window[0], length, False, 8, x)
            else:
                take_window(&signal[column], &offsets[0], &window[0], length, first_bin < 2, 8 if packed else 16, x)
            z = fft(n, &radices[0], &roots[0, 0], x, &scratch[1, 0], powers)
            for i in range(bin_roots.shape[0]):
                store(powers + 8 * i, power(z, n, first_bin + i, &bin_roots[i, 0], packed))
            if taps == 4:
                resize(powers, &starts[0], &weights[0, 0], 4, out.shape[0], &out[0, column], out.shape[1])
            else:
                resize(powers, &starts[0], &weights[0, 0], taps, out.shape[0], &out[0, column], out.shape[1])
