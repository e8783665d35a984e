"""Onsets and the times at which waves are expected in, picks at the recorded rate out.

A pick needs a peak of the onset function. It is then timed by Akaike's criterion: the moment that best divides a
window into two parts of different variance.
"""

import math

import numpy as np

from quakefast.compute.vector import kernels
from quakefast.pick.onsets import AFTER_STEPS, Onsets
from quakefast.waveforms.grid import Floats, Rows
from quakefast.waveforms.recorded import P, S

PICK = np.dtype(
    [
        ("station", "<i4"),
        ("phase", "i1"),
        ("channel", "<i4"),
        ("time", "<f8"),
        ("uncertainty_s", "<f4"),
        ("residual_s", "<f4"),
    ]
)

LEAST_RISE = math.log(4), math.log(3)
"""A wave shows if the power rises this much, for P and for S. Noise does about twice a minute, so a pick must also fit
the others."""
CLEAR_RISE = math.log(6)
"""Noise rises this much only now and then, so such a wave shows even where nothing else says that it is due."""
# Akaike's window starts this many steps before the peak, and the pick may lie this many before and after the peak.
# A P wave can emerge slowly from the noise. Ahead of an S wave there are converted ones, which are not its onset.
_WINDOW_STEPS, _EARLIER_STEPS, _LATER_STEPS = 15, (8, 2), (3, 5)
# An S wave on a vertical alone may be a converted one, and so is uncertain by this share of S minus P.
_CONVERTED_SHARE = 0.2
# Independent samples a second in a band of 10 Hz, and the least error that a filter of that band leaves.
_INDEPENDENT_HZ, _LEAST_ERROR_S = 20, 0.01


def pick_near(onsets: Onsets, expected_s: Floats, within_s: Floats) -> Rows:
    """Pick the waves that show near their expected times. Both arrays are (station, phase), and NaN to skip."""
    picks = []
    for station in np.flatnonzero(~np.isnan(expected_s).any(axis=1)).tolist():
        (p_s, s_s), tells = expected_s[station], onsets.recorded.sensors.tells_phases(station)
        # Each phase keeps to its side of the middle, so that one wave is never both. A station that cannot tell them
        # apart by their direction can only take its first onset for P, and one after that for S.
        middle_s = (p_s + s_s) / 2
        step = _best_peak(onsets, station, P, p_s, within_s[station, P], (-math.inf, middle_s if tells else math.inf))
        p = None if step is None else timed(onsets, station, P, step)
        if p:
            picks.append(p)
            p_s, middle_s = p[3], max(middle_s, p[3] + (0 if tells else AFTER_STEPS[P] * onsets.step_s))
        step = _best_peak(onsets, station, S, s_s, within_s[station, S], (middle_s, math.inf)) if p or tells else None
        # The S wave is told from the P wave's coda, not from the noise before that.
        if step is not None and (s := timed(onsets, station, S, step, (p_s + middle_s) / 2)):
            picks.append(s if tells else (*s[:4], math.hypot(s[4], _CONVERTED_SHARE * (s[3] - p_s)), s[5]))
    return np.array(picks, PICK)


def _best_peak(
    onsets: Onsets, station: int, phase: int, time_s: float, reach_s: float, limits_s: tuple[float, float]
) -> int | None:
    steps = onsets.steps(max(time_s - reach_s, limits_s[0]), min(time_s + reach_s, limits_s[1]))
    off_s, heights = onsets.time_s(steps.start) - time_s, onsets.peaks[station, phase, steps].tolist()
    shown = {
        steps.start + step: height * (1 - 0.7 * ((off_s + step * onsets.step_s) / reach_s) ** 2)
        for step, height in enumerate(heights)
        if height >= LEAST_RISE[phase]
    }
    return max(shown, key=shown.__getitem__, default=None)


def timed(
    onsets: Onsets, station: int, phase: int, step: int, earliest_s: float = -math.inf
) -> tuple[int, int, int, float, float, float] | None:
    """Return the pick for a peak, as a row of PICK, from data no earlier than `earliest_s`."""
    recorded = onsets.recorded
    rate_hz, channels = recorded.sensors.rate_hz[station], recorded.sensors.channels[station][phase]
    peak, a_step = step * onsets.step_s * rate_hz, onsets.step_s * rate_hz
    first = round(max(peak - _WINDOW_STEPS * a_step, (earliest_s - recorded.start_s) * rate_hz, 0))
    stop = round(peak + AFTER_STEPS[phase] * a_step)
    rows = np.concatenate([recorded.samples[each][:, first:stop] for each in channels], dtype=np.float32)
    # Both parts hold at least a step.
    earliest = max(peak - _EARLIER_STEPS[phase] * a_step - first, a_step, 1)
    splits = min(math.ceil(peak + _LATER_STEPS[phase] * a_step - first - earliest), rows.shape[1] - int(earliest))
    if splits <= 0:
        return None
    independent = min(_INDEPENDENT_HZ / onsets.scale / rate_hz, 1)
    if not (found := kernels("pick._rising").akaike(rows, int(earliest), independent, np.zeros((2, splits)))):
        return None
    split, spread, row = found
    uncertainty_s = math.hypot(spread / rate_hz, _LEAST_ERROR_S * onsets.scale, 0.3 / rate_hz)
    channel = [each for each in channels for _ in range(len(recorded.samples[each]))][row]
    # The first sample of the later part is already off the rest, so the wave began before it.
    return station, phase, channel, recorded.start_s + (first + split - 1) / rate_hz, uncertainty_s, math.nan
