"""The onsets of one earthquake in, its picks out, where no travel times say when to expect them.

P is the first lasting rise of a station's power, and S the clearest onset on the horizontals after it.
Whatever the geometry, S minus P grows
with the P time along a straight line (Wadati's), which checks the labels.
"""

import math

import numpy as np

from quakefast.pick.onsets import Onsets
from quakefast.pick.picker import CLEAR_RISE, PICK, timed
from quakefast.waveforms.grid import Floats, Integers, Rows, Samples
from quakefast.waveforms.recorded import P, S

# A rise lasts if the power is this many times what it was, and twice the log likelihood of that is this much. A step
# holds about two independent samples of each channel. Ahead of such a rise, it takes a greater one to be the first.
_LASTING_RISE, _EARLIER_RISE, _LEAST_EVIDENCE, _SAMPLES_A_STEP = 1.6, 3.0, 40.0, 2
# Nor is it the first unless it is this share of the whole rise, in decibels. A lesser one is some smaller event's.
_FIRST_SHARE = 1 / 3
# An onset that is this much higher on the horizontals, with none after it, is an S wave whose P is too weak to see.
_HORIZONTAL_RISE = math.log(3)
_LEAST_S_MINUS_P_STEPS, _NOISE_STEPS, _SECOND_STEPS = 5, 100, 10
VP_OVER_VS, _FEWEST_ON_LINE = 1.75, 3
# The origin times that two stations give may differ by this share of their P travel times.
_WADATI_SLACK = 0.5


def pick_unlocated(onsets: Onsets, first_s: Floats | float, last_s: float) -> Rows:
    """Pick the waves that begin from `first_s`, which may be each station's own, to `last_s`."""
    sensors, picks = onsets.recorded.sensors, []
    for station, own_s in enumerate(np.broadcast_to(first_s, len(onsets.peaks)).tolist()):
        steps, power = onsets.steps(own_s, last_s), onsets.power[station]
        (vertical, horizontal), tells = onsets.peaks[station, :, : steps.stop], sensors.tells_phases(station)
        channels = len({*sensors.channels[station][P], *sensors.channels[station][S]})
        start = max(steps.start - _NOISE_STEPS, 0)
        if (rise := _first_rise(power[start : steps.stop], steps.start - start, channels)) is None:
            continue
        near = _around(rise := start + rise)
        # A first rise on the horizontals with a P wave after it is the S wave of an earlier earthquake.
        clear = near.stop + np.flatnonzero(vertical[near.stop :] >= CLEAR_RISE)
        upright = [step for step in clear.tolist() if vertical[step] > horizontal[_around(step)].max()]
        if tells and upright and horizontal[near].max() > max(vertical[near].max(), CLEAR_RISE):
            near = _around(rise := upright[0])
        clear = near.stop + np.flatnonzero(horizontal[near.stop :] >= CLEAR_RISE)
        later = [step for step in clear.tolist() if tells and _lasts(power, step)]
        is_s = tells and not later and horizontal[near].max() > max(vertical[near].max() + _HORIZONTAL_RISE, CLEAR_RISE)
        if first := timed(onsets, station, S if is_s else P, rise):
            picks.append(first)
            if later:
                step = max(later, key=lambda step: horizontal[step])
                picks += filter(None, [timed(onsets, station, S, step, (first[3] + onsets.time_s(step)) / 2)])
    return _on_the_line(np.array(picks, PICK))


def _around(step: int) -> slice:
    return slice(max(step - _LEAST_S_MINUS_P_STEPS, 0), step + _LEAST_S_MINUS_P_STEPS)


def _lasts(power: Samples, step: int) -> bool:
    before, after = power[max(step - _SECOND_STEPS, 0) : step], power[step : step + _SECOND_STEPS]
    return bool(after.mean() >= _LASTING_RISE * before.mean())


def _first_rise(power: Samples, earliest: int, channels: int) -> int | None:
    """Split the power up to its peak where it rises most, then what lies before that, and so on while that is clear."""
    live, found, highest = power > 0, None, 0.0
    if not live[earliest:].any():
        return None
    peak = earliest + int(np.convolve(np.nan_to_num(power), np.ones(_SECOND_STEPS))[earliest : len(power)].argmax())
    while not live[peak]:
        peak -= 1
    start = int(np.flatnonzero(~live[:peak]).max(initial=-1)) + 1
    sums, stop = np.append(0, np.cumsum(power[start : peak + 1], dtype=np.float64)), peak + 1 - start
    while len(splits := np.arange(max(earliest - start, _SECOND_STEPS), stop - 2)):
        before, after = sums[splits] / splits, ((sums[stop] - sums[splits]) / (stop - splits)).clip(1e-30)
        gain = stop * np.log(sums[stop] / stop) - splits * np.log(before) - (stop - splits) * np.log(after)
        best = int((gain * (after > before)).argmax())
        begun = power[start + splits[best] :][: min(_SECOND_STEPS, stop - splits[best])].mean()
        highest = max(highest, level := max(after[best], begun * (found is not None)))
        rise = _LASTING_RISE if found is None else max(_EARLIER_RISE, (highest / before[best]) ** _FIRST_SHARE)
        if gain[best] * _SAMPLES_A_STEP * channels < _LEAST_EVIDENCE or level < rise * before[best]:
            break
        stop = int(splits[best])
        found = start + stop
    return found


def origin_time_s(picks: Rows) -> float:
    """Return where Wadati's line puts the origin, or NaN if too few stations have both phases."""
    origins_s = _wadati(picks)[1]
    return float(np.median(origins_s)) if len(origins_s) >= _FEWEST_ON_LINE else math.nan


def _wadati(picks: Rows) -> tuple[Integers, Floats, Floats]:
    """Return the S picks that follow a P pick, and the origin time and P travel time that each gives."""
    s = np.flatnonzero((picks["phase"] == S) & np.append(False, np.diff(picks["station"]) == 0)[: len(picks)])
    travel_s = (picks["time"][s] - picks["time"][s - 1]) / (VP_OVER_VS - 1)
    return s, picks["time"][s - 1] - travel_s, travel_s


def _on_the_line(picks: Rows) -> Rows:
    """If most stations agree on Wadati's line, drop the S picks that are off it, and what comes about at its origin."""
    s, origins_s, travel_s = _wadati(picks)
    off = np.abs(origins_s - origin_time_s(picks)) > _WADATI_SLACK * travel_s
    if len(s) < _FEWEST_ON_LINE or off.mean() >= 0.5:
        return picks
    picks = np.delete(picks, s[off])
    return np.asarray(picks[picks["time"] > np.median(origins_s) + _WADATI_SLACK * travel_s[~off].min()])
