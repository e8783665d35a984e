"""Waveforms at the recorded rate in, the moments at which each station's power rises out.

The onset function is the logarithm of the power just after a moment over the power just before it. It is the higher of
the two bands'. Only its peaks are kept. Migration sums them, the picker starts from them, and an earthquake that
explains one takes it away.
"""

from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import scipy

from quakefast.waveforms.grid import Flags, Floats, Samples
from quakefast.waveforms.recorded import Recorded

STEP_S = 0.1
"""The spacing of onset functions. This and all lengths here are for 2 to 12 Hz, and are multiplied by `Grid.scale`."""
AFTER_STEPS = 4, 7
"""The short window for P, and for S, which builds up more slowly."""
_BEFORE_STEPS = 20
# A peak is the highest value within this many steps.
_APART_STEPS = 3


@dataclass(frozen=True)
class Onsets:
    """`peaks` is (station, phase, step), and zero between peaks. `live` says where a peak could have been."""

    recorded: Recorded
    scale: float
    power: Samples
    """Each station's in each step, as (station, step), with NaN where it has no data."""
    peaks: Samples
    live: Flags

    @property
    def step_s(self) -> float:
        return STEP_S * self.scale

    @property
    def recording(self) -> Flags:
        return np.asarray(self.live.any(axis=(1, 2)))

    def time_s(self, step: float) -> float:
        return self.recorded.start_s + step * self.step_s

    def steps(self, first_s: float, last_s: float) -> slice:
        first, last = (round((time_s - self.recorded.start_s) / self.step_s) for time_s in (first_s, last_s))
        return slice(max(first, 0), max(last + 1, 0))


def find_onsets(recorded: Recorded, scale: float) -> Onsets:
    sensors, count = recorded.sensors, int(recorded.duration_s / (STEP_S * scale))
    peaks = np.zeros((len(sensors.rate_hz), 2, count), np.float32)
    live, summed = np.zeros(peaks.shape, np.bool_), np.full((len(peaks), count), np.nan, np.float32)
    for station, (rate_hz, phases) in enumerate(zip(sensors.rate_hz, sensors.channels, strict=True)):
        edges = np.minimum(np.arange(count + 1) * (STEP_S * scale * rate_hz), recorded.duration_s * rate_hz)
        own = sorted({*phases[0], *phases[1]})
        power = {each: [_mean_squares(row, edges) for row in recorded.samples[each]] for each in own}
        if rows := [bands[0] for bands in power.values() if np.any(bands[0] > 0)]:
            summed[station] = np.mean(rows, axis=0)
        for phase, channels in enumerate(phases):
            bands = zip_longest(*(power[each] for each in channels), fillvalue=np.full(count, np.nan))
            ratio = np.fmax.reduce([_log_ratio(np.array(rows), AFTER_STEPS[phase]) for rows in bands])
            live[station, phase] = ~np.isnan(ratio)
            ratio = np.nan_to_num(ratio).clip(0)
            peaks[station, phase] = ratio * (ratio == scipy.ndimage.maximum_filter1d(ratio, 2 * _APART_STEPS + 1))
    return Onsets(recorded, scale, summed, peaks, live)


def _mean_squares(samples: Samples, edges: Floats) -> Floats:
    """Return each step's power in units of the usual, so that channels are alike when they are summed."""
    places = np.rint(edges).astype(np.int64)
    squares = np.square(samples[: places[-1]], dtype=np.float64)
    if not np.any(squares > 0):
        return np.full(len(edges) - 1, np.nan)
    power = np.add.reduceat(squares, np.minimum(places[:-1], len(squares) - 1)) / np.diff(places).clip(1)
    return np.asarray(power / np.median(power[power > 0]) if np.any(power > 0) else power)


def _log_ratio(power: Floats, after: int) -> Floats:
    """Sum the channels that have data in both windows. The result is NaN where none has."""
    padded = np.pad(power, [(0, 0), (_BEFORE_STEPS, after - 1)], constant_values=np.nan)
    # Running sums would lose the noise that follows a great earthquake to rounding.
    later = np.array([np.convolve(row[_BEFORE_STEPS:], np.ones(after) / after, "valid") for row in padded])
    earlier = np.array([np.convolve(row, np.ones(_BEFORE_STEPS) / _BEFORE_STEPS, "valid") for row in padded])
    earlier = earlier[:, : later.shape[1]]
    whole = (later > 0) & (earlier > 0)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.log(later.sum(axis=0, where=whole) / earlier.sum(axis=0, where=whole)))
