"""Onsets and trial hypocentres in, the best hypocentre for each origin time out, with its score.

A node's score is the weighted sum of the onsets at its predicted P and S times, less the mean and over the standard
deviation that the sum has when the stations are unrelated.
"""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from quakefast.compute.vector import kernels
from quakefast.onsets.volume import Volume
from quakefast.pick.onsets import Onsets
from quakefast.waveforms.chance import SCORES
from quakefast.waveforms.grid import Floats, Integers, Samples

BLOCK = 128
# An onset counts for nothing if one as high comes every so many steps. Beyond the second it is beyond doubt, and must
# not outvote the others.
_COMMON_STEPS, _CEILING = 15, 6.0
# An onset counts this much if the other phase's function has a higher one within so many steps.
_OTHER_PHASE, _SAME_STEPS = 0.3, 3
_LEVELS = 31
# An onset at a station that cannot tell P from S is more often P.
_DOUBTFUL_S = 0.6
# The tail of the scores is worked out for so many nodes, at these slopes.
_SAMPLED, _TILTS, _UNSEEN = 96, np.geomspace(0.1, 12, 20), 1.0


class Migration:
    """Holds the widened onsets. Origin times are counted in steps from `lead` steps before the first onset."""

    def __init__(self, onsets: Onsets, volume: Volume, phases: tuple[float, float] = (1, 1)) -> None:
        """`phases` are the weights of the P and the S functions."""
        self.onsets, self.volume = onsets, volume
        stations, _, self.count = onsets.peaks.shape
        delay = np.rint(volume.travel_s / onsets.step_s).astype(np.int64)
        self.lead = self.longest = int(delay.max())
        self.origins = math.ceil((self.lead + self.count) / BLOCK) * BLOCK
        self._reach = np.tile(volume.tolerance_s / onsets.step_s, stations)
        self._heights = np.zeros((2 * stations, self.origins + self.longest), np.float32)
        self._heights[:, self.lead : self.lead + self.count] = _rarity(onsets) * (_LEVELS / _CEILING)
        self._widened = np.zeros((len(self._reach), *self._heights.shape), np.int16)
        self._widen(self._heights, 0, self._heights.shape[1], self._widened)
        self._left = np.asarray(onsets.live.any(axis=1))

        live = onsets.live.reshape(2 * stations, -1)
        widened, counts = self._widened[:, :, self.lead : self.lead + self.count], live.sum(axis=1).clip(1)
        mean = widened.sum(axis=2, where=live) / counts
        variance = np.square(widened).sum(axis=2, where=live) / counts - mean**2
        tells = [onsets.recorded.sensors.tells_phases(station) for station in range(stations)]
        worth = np.array([(1, 1 if each else _DOUBTFUL_S) for each in tells]) * onsets.live.any(axis=2) * phases
        rows = (2 * volume.station[..., None] + np.arange(2)).reshape(len(delay), -1)
        weight = (volume.weight[..., None] * worth[volume.station]).reshape(rows.shape)
        size = volume.size[:, None]
        weight /= np.sqrt((weight**2 * variance[size, rows].clip(1)).sum(axis=1, keepdims=True)).clip(1e-9)
        # The sums fill 16 bits, with room for rounding.
        self._unit = (2**15 / _LEVELS - rows.shape[1]) / max(weight.sum(axis=1).max(), 1e-9)
        self._weight = np.rint(weight * self._unit).astype(np.int16)
        self._start = -np.rint((self._weight * mean[size, rows]).sum(axis=1)).astype(np.int16)
        self._sample = tuple(each[:: len(rows) // _SAMPLED + 1] for each in (size, rows, self._weight, self._start))
        at = (size * len(live) + rows) * self._heights.shape[1] + delay.reshape(rows.shape)
        if at.max() + self.origins >= 2**31:
            raise ValueError("the onset functions are too long to be migrated at once")
        self._at = at.astype(np.int32)

    def time_s(self, origin: int) -> float:
        return self.onsets.time_s(origin - self.lead)

    def remove(self, first_s: Floats, last_s: Floats, *, both: bool) -> slice:
        """Take away the onsets between two times for each (station, phase), and return the origin times affected.

        With `both`, each span is cleared in both phases' functions.
        """
        onsets = self.onsets
        for station, phase in np.argwhere(~np.isnan(first_s)):
            steps = onsets.steps(first_s[station, phase], last_s[station, phase])
            onsets.peaks[station, slice(None) if both else phase, steps] = 0
            self._left[station, steps] = False
        steps, half = onsets.steps(np.nanmin(first_s), np.nanmax(last_s)), math.ceil(self._reach.max())
        first, stop = self.lead + steps.start, self.lead + min(steps.stop, self.count)
        self._heights[:, first:stop] *= onsets.peaks[:, :, steps].reshape(len(self._heights), -1) > 0
        first, stop = max(first - half, 0), min(stop + half, self._heights.shape[1])
        self._widen(self._heights, first, stop, self._widened)
        return slice(max(first - self.longest, 0), stop)

    def _widen(self, heights: Samples, first: int, stop: int, widened: NDArray[np.int16]) -> None:
        for reach, out in zip(self._reach, widened, strict=True):
            kernels("onsets._migrating").widen(heights, reach, first, stop, out)

    def scan(self, first: int = 0, stop: int | None = None) -> tuple[Floats, NDArray[np.int32]]:
        """Return the best score and its node at each origin time. Both limits are multiples of BLOCK."""
        return self._scan(self._widened, first, self.origins if stop is None else stop)

    def scan_shifted(self, steps: Integers) -> Floats:
        """Return the best scores when each station's onsets are delayed by its steps.

        They wrap round what is left of its data. Its gaps, and those that events have made, stay where they are.
        """
        heights, widened = self._heights.copy(), np.empty_like(self._widened)
        for station, step in enumerate(steps.tolist()):
            left, rows = self.lead + np.flatnonzero(self._left[station]), slice(2 * station, 2 * station + 2)
            heights[rows, left] = self._heights[rows, np.roll(left, step)]
        self._widen(heights, 0, heights.shape[1], widened)
        return self._scan(widened, 0, self.origins)[0]

    def surprise(self) -> Floats:
        """Return -ln P(a node reaches s) for each of `chance.SCORES`, if all the onset functions were independent.

        It is the saddlepoint approximation, from the distribution of each one's values as they now are.
        """
        size, rows, weight, start = self._sample
        live, values = np.repeat(self._left, 2, axis=0), np.arange(_LEVELS + 1)
        widened = self._widened[:, :, self.lead : self.lead + self.count]
        counts = np.array(
            [
                [np.bincount(row[own], minlength=len(values)) for row, own in zip(each, live, strict=True)]
                for each in widened
            ]
        )
        # A short stretch cannot show how rare its highest values are, so each is allowed for a little.
        counts = counts + _UNSEEN * live.max(axis=1, keepdims=True) * np.exp(-values / 4) + (values == 0)
        terms = (weight / self._unit)[..., None] * values
        shares = (counts / counts.sum(axis=2, keepdims=True))[size, rows]
        curve = np.empty((2, len(_TILTS), len(rows)))
        for number, tilt in enumerate(_TILTS):
            tilted = shares * np.exp(tilt * (terms - terms[..., -1:])) + 1e-300
            total = tilted.sum(axis=2)
            mean, square = ((tilted * terms**power).sum(axis=2) / total for power in (1, 2))
            exponent = (tilt * (mean - terms[..., -1]) - np.log(total)).sum(axis=1)
            spread = np.sqrt(2 * np.pi * (square - mean**2).sum(axis=1).clip(0))
            curve[:, number] = mean.sum(axis=1) + start / self._unit, exponent + np.log(2 + tilt * spread)
        # Beyond the last tilt, the surprise grows at least as fast as it does there.
        each = [
            np.interp(SCORES, score, x) + _TILTS[-1] * (SCORES - score[-1]).clip(0)
            for score, x in curve.T.transpose(0, 2, 1)
        ]
        return np.maximum.accumulate(-np.logaddexp.reduce(-np.array(each), axis=0))

    def _scan(self, widened: NDArray[np.int16], first: int, stop: int) -> tuple[Floats, NDArray[np.int32]]:
        if first % BLOCK or stop % BLOCK or not 0 <= first < stop <= self.origins:
            raise ValueError("the origin times must be whole blocks within the onsets")
        best, node = np.empty(stop - first, np.int16), np.zeros(stop - first, np.int32)
        kernels("onsets._migrating").migrate(widened.ravel(), self._at, self._weight, self._start, first, best, node)
        return best / self._unit, node


def _rarity(onsets: Onsets) -> Floats:
    """Return -ln of how often each station and phase has a peak as high, so that a restless one counts for little."""
    peaks = onsets.peaks.reshape(-1, onsets.peaks.shape[2])
    rarity = np.zeros(peaks.shape)
    for row, own, live in zip(rarity, peaks, onsets.live.reshape(peaks.shape), strict=True):
        steps = np.flatnonzero(own)
        steps = steps[np.argsort(-own[steps], kind="stable")]
        row[steps] = np.log(live.sum() / _COMMON_STEPS / (np.arange(len(steps)) + 0.5))
    # P is mostly vertical and S mostly horizontal, but each shows in both functions.
    other = scipy.ndimage.maximum_filter1d(onsets.peaks[:, ::-1], 2 * _SAME_STEPS + 1)
    tells = np.array([onsets.recorded.sensors.tells_phases(station) for station in range(len(other))])[:, None, None]
    lower = (tells & (other > onsets.peaks)).reshape(peaks.shape)
    return np.asarray(rarity.clip(0, _CEILING) * np.where(lower, _OTHER_PHASE, 1))
