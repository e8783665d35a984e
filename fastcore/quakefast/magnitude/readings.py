"""One channel's record of an event in, its Wood-Anderson amplitude out, or the reason why it has none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakefast.archive.trace import Trace
from quakefast.magnitude.wood_anderson import (
    SETTLING_S,
    Floats,
    Instrument,
    is_clipped,
    simulate,
)
from quakefast.timing.times import SECOND_NS

CLIPPED, WEAK, OVERLAPPED, GAP, NOT_COUNTS = "clipped", "weak", "another event", "gap", "not in counts"
# A peak belongs to an arrival if it is this many times what came before.
RISE = 2.0
# A peak that is not this many times the noise is measured again without the microseism.
_CLEAR = 5.0
# In seconds at a scale of 1: the noise before P; how early a wave may come; the least time in which S is to peak; and
# how close to S another event's arrival may lie before the two cannot be told apart.
_NOISE_S, _EARLY_S, _AFTER_S, _RESOLVED_S = 3.0, 0.4, 2.0, 0.8
# The S waves spread out as they travel, by this share of their delay after P.
_SPREAD = 0.5


@dataclass(frozen=True)
class Window:
    """The times of an event's waves at a station, and those of other events' near them, in seconds after `zero_ns`."""

    zero_ns: int
    p_s: float
    s_s: float
    others_s: Sequence[float]
    scale: float
    rupture_s: float = 0.0

    @property
    def start_s(self) -> float:
        return self.p_s - (_EARLY_S + _NOISE_S) * self.scale

    @property
    def end_s(self) -> float:
        return self.s_s + _AFTER_S * self.scale + _SPREAD * (self.s_s - self.p_s) + self.rupture_s

    @property
    def span_ns(self) -> tuple[int, int]:
        """What has to be read."""
        first, last = (round(s * SECOND_NS) for s in (self.start_s - SETTLING_S, self.end_s + SETTLING_S))
        return self.zero_ns + first, self.zero_ns + last


class Reading(NamedTuple):
    """The largest swing from zero. `left_out` is empty for one that counts, and the rest is 0 with no record."""

    left_out: str
    time_ns: int = 0
    amplitude_mm: float = 0.0
    snr: float = 0.0


def read_amplitude(parts: Sequence[Trace], instrument: Instrument, window: Window) -> Reading:
    """`parts` are what the archive holds of the window's span."""
    start_ns, end_ns = window.span_ns
    if len(parts) != 1 or len(parts[0].samples) < (end_ns - start_ns) / SECOND_NS * parts[0].rate_hz - 2:
        return Reading(GAP)
    (trace,) = parts
    counts = trace.samples.astype(np.float64)
    if not (-(2**31) < counts.min() < counts.max() < np.inf):
        return Reading(GAP)
    if np.ptp(counts) < 1:
        return Reading(NOT_COUNTS)
    times_s = (trace.start_ns - window.zero_ns) / SECOND_NS + np.arange(len(counts)) / trace.rate_hz
    counts, seismograms_mm = _before_later_events(counts, times_s, trace.rate_hz, instrument, window)
    for swings_mm in seismograms_mm:
        peak, noise_mm, left_out = _peak(swings_mm, times_s[: len(counts)], window)
        if swings_mm[peak] >= _CLEAR * noise_mm:
            break
    if left_out != WEAK:
        left_out = CLIPPED if is_clipped(counts) else GAP if _has_fill(counts, trace.rate_hz) else left_out
    return Reading(left_out, trace.time_ns(peak), float(swings_mm[peak]), float(swings_mm[peak] / noise_mm))


def _before_later_events(
    counts: Floats, times_s: Floats, rate_hz: float, instrument: Instrument, window: Window
) -> tuple[Floats, Floats]:
    """Return the counts up to any later event that raises the amplitude, and the swings that those alone give.

    The filters would carry a little of that event back in time, and a little of a main shock is more than a foreshock.
    """
    early_s, count = _EARLY_S * window.scale, len(counts)
    swings_mm, first = np.abs(simulate(counts, rate_hz, instrument)), times_s.searchsorted(window.s_s - early_s)
    for other_s in sorted(window.others_s, reverse=True):
        cut = int(times_s.searchsorted(other_s - early_s / 2))
        is_later = other_s >= window.s_s + _RESOLVED_S * window.scale and first < cut < len(counts)
        if is_later and swings_mm[-1, cut : len(counts)].max() > RISE * swings_mm[-1, first:cut].max():
            counts = counts[:cut]
            swings_mm = np.abs(simulate(np.pad(counts, (0, count - cut), "mean"), rate_hz, instrument))
    return counts, swings_mm[:, : len(counts)]


def _has_fill(counts: Floats, rate_hz: float) -> bool:
    """A gap that was filled with a constant ends in a step, which a quiet channel's repeated counts do not."""
    changes = np.flatnonzero(steps := np.diff(counts))
    long = np.flatnonzero(np.diff(changes) > max(rate_hz / 2, 20))
    return bool((np.abs(steps[changes[long]]) > 3 * np.abs(steps[changes]).min()).any())


def _peak(swings_mm: Floats, times_s: Floats, window: Window) -> tuple[int, float, str]:
    early_s, resolved_s = _EARLY_S * window.scale, _RESOLVED_S * window.scale

    def largest(start_s: float, end_s: float) -> int:
        first, stop = times_s.searchsorted([start_s, end_s]).tolist()
        return int(first + swings_mm[first : max(stop, first + 1)].argmax())

    start_s = window.s_s - early_s
    peak, noise_mm = largest(start_s, window.end_s), swings_mm[largest(window.start_s, window.p_s - early_s)]
    left_out = "" if swings_mm[peak] >= RISE * noise_mm else WEAK
    # After one that arrives between P and S, this event's S must raise it.
    between_s = [each for each in window.others_s if window.p_s - resolved_s < each <= window.s_s - resolved_s]
    if between_s and not left_out and swings_mm[peak] < RISE * swings_mm[largest(min(between_s), start_s)]:
        left_out = OVERLAPPED
    return peak, max(float(noise_mm), 1e-30), left_out
