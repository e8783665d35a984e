"""Kernels for evidence.py. `traces` are (place, window, lag), and their lags are a multiple of 64."""

from libc.math cimport M_PI, fabs, rint, sin
from libc.stdint cimport int16_t, int64_t, uint8_t

import numpy as np

from quakefast.compute.lanes cimport floats, load, splat, store, total


cdef extern from "match/products.h" nogil:
    void round_scaled(const float *source, long count, float gain, int16_t *target)
    float largest_size(const float *source, long count)
    void every_other_lag(const int16_t *data, const int16_t *wave, long length, float *out)
    floats zip_low(floats a, floats b)
    floats zip_high(floats a, floats b)


def slide(const float[:, ::1] data, const float[:, ::1] waves, const int64_t[::1] channel, const int64_t[::1] start,
          const int64_t[::1] window, const int64_t[::1] firsts, float[:, :, ::1] traces):
    """Add each wave's correlation with its channel, at lags from each of `firsts` on, to its window's row.

    Each wave, and each piece of the data, is first rounded to about a ten-thousandth of its largest sample.
    """
    cdef Py_ssize_t place, row, lag, i, length = waves.shape[1], lags = traces.shape[2]
    cdef int16_t[::1] wave = np.zeros((length + 79) // 80 * 80, np.int16)
    cdef int16_t[::1] piece = np.zeros(lags + wave.shape[0] + 64, np.int16)
    cdef float even[64]
    cdef float odd[64]
    cdef float summed, wave_gain, gain
    cdef floats unit
    cdef const float *x
    cdef float *y
    with nogil:
        for row in range(waves.shape[0]):
            summed = 0
            for i in range(length):
                summed += fabs(waves[row, i])
            if summed < 1e-20:
                continue
            # The sum of the products' sizes stays below 2 ** 31.
            wave_gain = min(250000 / summed, 32000 / largest_size(&waves[row, 0], length))
            round_scaled(&waves[row, 0], length, wave_gain, &wave[0])
            for place in range(firsts.shape[0]):
                x, y = &data[channel[row], firsts[place] + start[row]], &traces[place, window[row], 0]
                gain = 8192 / max(largest_size(x, lags + length), 1e-20)
                round_scaled(x, lags + length, gain, &piece[0])
                unit = splat(1 / gain / wave_gain)
                for lag in range(0, lags, 128):
                    every_other_lag(&piece[lag], &wave[0], wave.shape[0], even)
                    every_other_lag(&piece[lag + 1], &wave[0], wave.shape[0], odd)
                    for i in range(0, min(128, lags - lag), 16):
                        add(y + lag + i, zip_low(load(even + i // 2), load(odd + i // 2)) * unit)
                        add(y + lag + i + 8, zip_high(load(even + i // 2), load(odd + i // 2)) * unit)


cdef inline void add(float *target, floats value) noexcept nogil:
    store(target, load(target) + value)


def expect(const uint8_t[:, :] live, Py_ssize_t bin, const float[:, ::1] waves, const float[::1] band_share,
           const int64_t[::1] channel, const int64_t[::1] start, const int64_t[::1] window, const double[::1] zero,
           double[:, ::1] out):
    """Add to each (place, window) the variance that noise gives those of its waves whose middles are live."""
    cdef Py_ssize_t row, place, i
    cdef double energy
    with nogil:
        for row in range(waves.shape[0]):
            energy = 0
            for i in range(waves.shape[1]):
                energy += waves[row, i] * waves[row, i]
            for place in range(zero.shape[0]):
                if live[channel[row], (<Py_ssize_t>zero[place] + start[row] + waves.shape[1] // 2) // bin]:
                    out[place, window[row]] += energy / band_share[channel[row]]


def observe(const float[:, :, ::1] traces, const double[::1] best, double lobes, const double[:, ::1] expected,
            double[:, ::1] correlation, double[:, ::1] scatter):
    """Where anything is `expected`, write a trace's value at the `best` lag, and its mean square beyond the `lobes`."""
    cdef Py_ssize_t place, window, lag, count, whole
    cdef float[:, ::1] weights = np.empty((2, traces.shape[2]), np.float32)
    cdef double off, sine
    cdef floats value, values, squares
    with nogil:
        for place in range(traces.shape[0]):
            count, whole = 0, <Py_ssize_t>rint(best[place])
            sine = sin(M_PI * (whole - best[place])) / M_PI
            for lag in range(traces.shape[2]):
                off = lag - best[place]
                weights[0, lag] = (-sine if (lag - whole) & 1 else sine) / off if off else 1
                weights[1, lag] = fabs(off) > lobes
                count += fabs(off) > lobes
            for window in range(traces.shape[1]):
                if expected[place, window] > 0:
                    values = squares = splat(0)
                    for lag in range(0, traces.shape[2], 8):
                        value = load(&traces[place, window, lag])
                        values += value * load(&weights[0, lag])
                        squares += value * value * load(&weights[1, lag])
                    correlation[place, window], scatter[place, window] = total(values), total(squares) / count
