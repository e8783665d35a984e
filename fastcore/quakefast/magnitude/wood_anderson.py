"""Counts and the response of the instrument that recorded them in, a Wood-Anderson seismogram in millimetres out."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Instrument = Callable[[Floats], NDArray[np.complex128]]
"""Gives the counts for a metre of ground displacement, at frequencies above 0 in Hz."""

GAIN, _PERIOD_S, _DAMPING = 2080, 0.8, 0.7
# Corners of the high-pass. The first only keeps the drift out, and the second also what would hide an M1.
_LOWEST_HZ, _POLES = np.array([[0.1], [0.5]]), 4
# Shares of the Nyquist frequency between which the spectrum is faded out, ahead of the digitiser's own filter.
_FADE = 0.75, 0.9
SETTLING_S = 4.0
"""So much at each end of a seismogram is spoilt by the taper and the filters."""

_FULL_SCALE = 2**23
# Sensors reach their limit near a 24-bit digitiser's, and its filter overshoots that.
_NEAR_FULL_SCALE = 0.8, 1.6
# A flat top has this many samples within this share of the extreme, and several times more than lie just below them.
_FLAT_SAMPLES, _FLAT_SHARE, _FLAT_EXCESS = 10, 0.05, 5


def simulate(counts: NDArray[Any], rate_hz: float, instrument: Instrument) -> Floats:
    """Return two rows: the whole seismogram, and the same without the microseism."""
    count, ramp = len(counts), _ramp(min(round(SETTLING_S / 2 * rate_hz), len(counts) // 2))
    steps = np.arange(count) - (count - 1) / 2
    level = counts - counts.mean(dtype=np.float64)
    level -= steps * ((steps @ level) / (steps @ steps))
    level[: len(ramp)] *= ramp
    level[count - len(ramp) :] *= ramp[::-1]
    length = 1 << count.bit_length()
    return np.fft.irfft(np.fft.rfft(level, length) * _transfer(instrument, rate_hz, length))[:, :count]


@lru_cache
def _ramp(count: int) -> Floats:
    return np.asarray(np.sin(np.linspace(0, np.pi / 2, count)) ** 2)


@lru_cache(maxsize=512)
def _transfer(instrument: Instrument, rate_hz: float, length: int) -> NDArray[np.complex128]:
    frequencies_hz = np.linspace(0, rate_hz / 2, length // 2 + 1)[1:]
    s, natural = 2j * np.pi * frequencies_hz, 2 * np.pi / _PERIOD_S
    wanted = 1000 * GAIN * s**2 / (s**2 + 2 * _DAMPING * natural * s + natural**2)
    # Where the instrument is a thousand times less sensitive than usual, there is only its own noise.
    gain = instrument(frequencies_hz) / wanted
    passed = np.sin(np.pi / 2 * np.interp(2 * frequencies_hz / rate_hz, _FADE, (1, 0))) ** 2
    passed = passed / np.sqrt(1 + (_LOWEST_HZ / frequencies_hz) ** (2 * _POLES))
    inverse = gain.conj() / np.maximum(np.abs(gain), 1e-3 * np.median(np.abs(gain))) ** 2
    return np.pad(passed * inverse, ((0, 0), (1, 0)))


def is_clipped(counts: NDArray[Any]) -> bool:
    """No file says where a channel clips, so look for the usual full scale, and for flat tops at any other level."""
    low, high = float(counts.min()), float(counts.max())
    if _NEAR_FULL_SCALE[0] <= max(high, -low) / _FULL_SCALE <= _NEAR_FULL_SCALE[1]:
        return True
    step = _FLAT_SHARE * (high - low) / 2
    for depth in high - counts, counts - low:
        top = np.count_nonzero(depth <= step)
        if top >= _FLAT_SAMPLES and top > _FLAT_EXCESS * (np.count_nonzero(depth <= 3 * step) - top + 1) / 2:
            return True
    return False
