"""Waveforms at the recorded rate in, the moments at which each station's power rises out.

The onset function is the logarithm of the power just after a moment over the power just before it. It is the higher of
the two bands'. Only its peaks are kept. Migration sums them, the picker starts from them, and an earthquake that
explains one takes it away.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from quakefast.compute.vector import kernels
from quakefast.waveforms.grid import Flags, Floats, Integers, Samples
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
        start_s, step_s = self.recorded.start_s, self.step_s
        first, last = round(float(first_s - start_s) / step_s), round(float(last_s - start_s) / step_s)
        return slice(max(first, 0), max(last + 1, 0))


def find_onsets(recorded: Recorded, scale: float) -> Onsets:
    sensors, count = recorded.sensors, int(recorded.duration_s / (STEP_S * scale))
    peaks = np.zeros((len(sensors.rate_hz), 2, count), np.float32)
    live, summed = np.zeros(peaks.shape, np.bool_), np.full((len(peaks), count), np.nan, np.float32)
    for station, (rate_hz, phases) in enumerate(zip(sensors.rate_hz, sensors.channels, strict=True)):
        ends = np.minimum(np.arange(count + 1) * (STEP_S * scale * rate_hz), recorded.duration_s * rate_hz)
        edges, own = np.rint(ends).astype(np.int64), sorted({*phases[0], *phases[1]})
        power = {each: [_mean_squares(row, edges) for row in recorded.samples[each]] for each in own}
        if rows := [bands[0] for bands in power.values() if np.any(bands[0] > 0)]:
            summed[station] = np.mean(rows, axis=0)
        for phase, channels in enumerate(phases):
            bands = zip_longest(*(power[each] for each in channels))
            ratio = np.fmax.reduce([_ratio(rows, AFTER_STEPS[phase], count) for rows in bands])
            live[station, phase], ratio = ~np.isnan(ratio), np.fmax(ratio, 1)
            steps = np.flatnonzero((ratio == running_max(ratio, _APART_STEPS)) & (ratio > 1))
            peaks[station, phase, steps] = np.log(ratio[steps])
    return Onsets(recorded, scale, summed, peaks, live)


def running_max(values: Samples, reach: int) -> Samples:
    """Return the highest value within `reach` of each."""
    highest = values.copy()
    for step in range(1, reach + 1):
        np.maximum(highest[step:], values[:-step], out=highest[step:])
        np.maximum(highest[:-step], values[step:], out=highest[:-step])
    return highest


def _mean_squares(samples: Samples, edges: Integers) -> Floats:
    """Return each step's power in units of the usual, so that channels are alike when they are summed."""
    power = np.empty(len(edges) - 1)
    kernels("pick._rising").mean_squares(np.ascontiguousarray(samples, np.float32), edges, power)
    if not len(ranked := power[power > 0]):
        return np.full(len(power), np.nan)
    # NumPy's own median takes several times as long.
    ranked.partition(middle := len(ranked) // 2)
    return np.asarray(power / ((ranked[middle] + ranked[: len(ranked) - middle].max()) / 2))


def _ratio(powers: Sequence[Floats | None], after: int, count: int) -> Floats:
    """Sum the channels that have data in both windows. The result is NaN where none has."""
    earlier, later = np.zeros((2, count))
    for power in powers:
        if power is not None:
            kernels("pick._rising").add_windows(power, _BEFORE_STEPS, after, earlier, later)
    with np.errstate(invalid="ignore"):
        return np.asarray(later / earlier)
