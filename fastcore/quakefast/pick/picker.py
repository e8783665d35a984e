"""Onsets and the times at which waves are expected in, picks at the recorded rate out.

A pick needs a peak of the onset function. It is then timed by Akaike's criterion: the moment that best divides a
window into two parts of different variance.
"""

import math

import numpy as np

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

LEAST_RISE = math.log(3)
"""A wave shows if the power triples. Noise does that about once in ten seconds, so a pick must also fit the others."""
# Akaike's window starts this many steps before the peak, and the pick may lie this many before and after the peak.
# A P wave can emerge slowly from the noise. Ahead of an S wave there are converted ones, which are not its onset.
_WINDOW_STEPS, _EARLIER_STEPS, _LATER_STEPS = 15, (8, 2), (3, 5)
# Independent samples a second in a band of 10 Hz, and the least error that a filter of that band leaves.
_INDEPENDENT_HZ, _LEAST_ERROR_S = 20, 0.01


def pick_near(onsets: Onsets, expected_s: Floats, within_s: Floats) -> Rows:
    """Pick the waves that show near their expected times. Both arrays are (station, phase), with NaN to skip one."""
    picks = []
    for station in np.flatnonzero(~np.isnan(expected_s).all(axis=1)).tolist():
        # Each phase keeps to its side of the middle, so that one wave is never both.
        middle_s, earliest_s = expected_s[station].mean(), -math.inf
        for phase in P, S:
            time_s, reach_s = expected_s[station, phase], within_s[station, phase]
            if math.isnan(time_s):
                continue
            first_s = max(time_s - reach_s, middle_s if phase == S else -math.inf)
            steps = onsets.steps(first_s, min(time_s + reach_s, middle_s if phase == P else math.inf))
            heights = onsets.peaks[station, phase, steps]
            if len(shown := np.flatnonzero(heights >= LEAST_RISE)):
                off = (onsets.time_s(steps.start) + shown * onsets.step_s - time_s) / reach_s
                step = steps.start + shown[np.argmax(heights[shown] * (1 - 0.7 * off**2))]
                if found := timed(onsets, station, phase, step, earliest_s):
                    picks.append(found)
                    time_s = found[3]
            # The S wave is told from the P wave's coda, not from the noise before that.
            earliest_s = (time_s + middle_s) / 2
    return np.array(picks, PICK)


def timed(
    onsets: Onsets, station: int, phase: int, step: int, earliest_s: float = -math.inf
) -> tuple[int, int, int, float, float, float] | None:
    """Return the pick for a peak, as a row of PICK, from data no earlier than `earliest_s`."""
    recorded = onsets.recorded
    rate_hz, channels = recorded.sensors.rate_hz[station], recorded.sensors.channels[station][phase]
    peak, a_step = step * onsets.step_s * rate_hz, onsets.step_s * rate_hz
    first = round(max(peak - _WINDOW_STEPS * a_step, (earliest_s - recorded.start_s) * rate_hz, 0))
    stop = round(peak + AFTER_STEPS[phase] * a_step)
    power = np.square(np.concatenate([recorded.samples[each][:, first:stop] for each in channels]), dtype=float)
    channels = [each for each in channels for _ in recorded.samples[each]]
    whole = np.flatnonzero(power.sum(axis=1) > 0)
    # Both parts hold at least a step.
    splits = np.arange(
        max(peak - _EARLIER_STEPS[phase] * a_step - first, a_step), peak + _LATER_STEPS[phase] * a_step - first
    )
    splits = splits[splits < power.shape[1]].astype(np.int64).clip(1)
    if not len(whole) or not len(splits):
        return None
    sums, count = np.cumsum(power[whole], axis=1), power.shape[1]
    before, after = sums[:, splits - 1] / splits, (sums[:, -1:] - sums[:, splits - 1]) / (count - splits)
    before, after = (np.maximum(each, 1e-14 * sums[:, -1:]) for each in (before, after))
    criterion = (splits * np.log(before) + (count - splits) * np.log(np.maximum(after, before))).sum(axis=0)
    criterion += np.where(after < before, np.inf, 0).min(axis=0)
    if math.isinf(criterion[best := int(criterion.argmin())]):
        return None
    # The criterion is minus twice a log likelihood, once it counts only the samples that are independent.
    likelihood = np.exp((criterion[best] - criterion) * min(_INDEPENDENT_HZ / onsets.scale / rate_hz, 1) / 2)
    spread_s = math.sqrt(np.average(np.square(splits - splits[best]), weights=likelihood)) / rate_hz
    uncertainty_s = math.hypot(spread_s, _LEAST_ERROR_S * onsets.scale, 0.3 / rate_hz)
    channel = channels[whole[np.argmax(after[:, best] / before[:, best])]]
    # The first sample of the later part is already off the rest, so the wave began before it.
    return station, phase, channel, recorded.start_s + (first + splits[best] - 1) / rate_hz, uncertainty_s, math.nan
