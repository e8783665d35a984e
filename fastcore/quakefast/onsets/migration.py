"""Onsets and trial hypocentres in, the best hypocentre for each origin time out, with its score.

A node's score is the weighted sum of the onsets at its predicted P and S times, less the mean and over the standard
deviation that the sum has when the stations are unrelated.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.vector import kernels
from quakefast.onsets.volume import Volume
from quakefast.pick.onsets import Onsets, running_max
from quakefast.waveforms.chance import SCORES
from quakefast.waveforms.grid import Flags, Floats, Integers, Samples

BLOCK = 128
# An onset counts for nothing if one as high comes every so many steps. Beyond the second it is beyond doubt, and must
# not outvote the others.
_COMMON_STEPS, _CEILING = 15, 6.0
# An onset counts this much if the other phase's function has a higher one within so many steps.
_OTHER_PHASE, _SAME_STEPS = 0.3, 3
_LEVELS = 31
_VALUES = np.arange(_LEVELS + 1)
# An onset at a station that cannot tell P from S is more often P.
_DOUBTFUL_S = 0.6
# The tail of the scores is worked out for so many nodes, at these slopes.
_SAMPLED, _TILTS, _UNSEEN = 96, np.geomspace(0.1, 12, 20), 1.0
# Scores are bounded so many steps at a time. One node in so many shows roughly where the highest lie, and all the nodes
# reach about this much more.
_POOLED, _SCOUTS, _BEYOND_SCOUTS = 8, 32, 0.5


class Migration:
    """Holds the widened onsets. Origin times are counted in steps from `lead` steps before the first onset."""

    def __init__(self, onsets: Onsets, volume: Volume, phases: tuple[float, float] = (1, 1)) -> None:
        """`phases` are the weights of the P and the S functions."""
        self.onsets, self.volume = onsets, volume
        stations, _, self.count = onsets.peaks.shape
        delay = np.rint(volume.travel_s / onsets.step_s).astype(np.int32).reshape(len(volume.size), -1)
        self.lead = self.longest = int(delay.max())
        self.origins = math.ceil((self.lead + self.count) / BLOCK) * BLOCK
        reach = volume.tolerance_s.reshape(-1, 1) / onsets.step_s
        self._half = reach[:, 0].astype(np.int64)
        off = (np.arange(2 * self._half.max() + 16) - self._half[:, None]).astype(np.float32)
        self._parabolas = (1 - np.square(off * (1 / reach).astype(np.float32))).clip(0)
        self._heights = np.zeros((2 * stations, self.origins + math.ceil(self.longest / BLOCK) * BLOCK), np.float32)
        self._heights[:, self.lead : self.lead + self.count] = _rarity(onsets, phases) * (_LEVELS / _CEILING)
        self._widened = np.empty((len(volume.tolerance_s), *self._heights.shape), np.uint8)
        self._widen(self._heights, 0, self._heights.shape[1], self._widened)
        self.left = np.asarray(onsets.live.any(axis=1))
        """Where each station has data that no earthquake has taken, as (station, step)."""

        live = onsets.live.reshape(2 * stations, -1)
        counts = self._tally(live)
        mean, square = ((counts * _VALUES**power).sum(axis=2) / counts.sum(axis=2).clip(1) for power in (1, 2))
        variance = square - mean**2
        tells = [onsets.recorded.sensors.tells_phases(station) for station in range(stations)]
        worth = np.array([(1, 1 if each else _DOUBTFUL_S) for each in tells]) * onsets.live.any(axis=2) * phases
        # Each term of a node's sum is a row of the widened onsets.
        rows = np.repeat(2 * volume.station + len(live) * volume.size[:, None], 2, axis=1)
        rows[:, 1::2] += 1
        weight = np.tile(worth.ravel(), len(mean)).take(rows) * np.repeat(volume.weight, 2, axis=1)
        weight /= np.sqrt(np.einsum("nt,nt,nt->n", weight, weight, variance.clip(1).take(rows))).clip(1e-9)[:, None]
        # The sums fill 16 bits, with room for rounding.
        self._unit = (2**15 / _LEVELS - rows.shape[1]) / max(weight.sum(axis=1).max(), 1e-9)
        weight *= self._unit
        self._start = -np.rint(np.einsum("nt,nt->n", np.rint(weight, out=weight), mean.take(rows))).astype(np.int16)
        weight = weight.astype(np.int16)
        self._sample = tuple(each[:: len(rows) // _SAMPLED + 1].copy() for each in (rows, weight, self._start))
        if self._widened.size + _POOLED * BLOCK >= 2**31:
            raise ValueError("the onset functions are too long to be migrated at once")
        # Where there are few stations, a weight is too large for a byte, and is shared among copies of its term.
        parts = int(weight.max()) // 256 + 1
        self._at = np.tile(rows.astype(np.int32) * self._heights.shape[1] + delay, parts)
        self._pooled_shape = _POOLED, self._widened.size // _POOLED + BLOCK
        self._pooled_at = (self._at & _POOLED - 1) * self._pooled_shape[1] + self._at // _POOLED
        self._weight = np.hstack([(weight + part) // parts for part in range(parts)]).astype(np.uint8)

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
            self.left[station, steps] = False
        steps = onsets.steps(np.nanmin(first_s), np.nanmax(last_s))
        half = math.ceil(self.volume.tolerance_s.max() / onsets.step_s)
        first, stop = self.lead + steps.start, self.lead + min(steps.stop, self.count)
        self._heights[:, first:stop] *= onsets.peaks[:, :, steps].reshape(len(self._heights), -1) > 0
        first, stop = max(first - half, 0), min(stop + half, self._heights.shape[1])
        self._widen(self._heights, first, stop, self._widened)
        return slice(max(first - self.longest, 0), stop)

    def _widen(self, heights: Samples, first: int, stop: int, widened: NDArray[np.uint8]) -> None:
        if first < stop:
            kernels("onsets._migrating").widen(heights, self._parabolas, self._half, first, stop, widened)

    def _tally(self, counted: Flags) -> Integers:
        """Return how often each size of cell and onset function has each value."""
        counts = np.zeros((*self._widened.shape[:2], len(_VALUES)), np.int64)
        kernels("onsets._migrating").tally(self._widened, self.lead, counted.view(np.uint8), counts)
        return counts

    def scan(self, first: int = 0, stop: int | None = None) -> tuple[Floats, NDArray[np.int32]]:
        """Return the best score and its node at each origin time. Both limits are multiples of BLOCK."""
        return self._scan(self._widened, first, self.origins if stop is None else stop)

    def scan_above(self, least: float) -> tuple[Floats, NDArray[np.int32]]:
        """Return what `scan` does where that is `least` or more, and a lower score elsewhere, in less time."""
        return self._scan_above(self._widened, least)

    def shifted_peaks(self, trials: Sequence[Integers], apart: float, count: int) -> Floats:
        """Return the peaks of the best scores when each station's onsets are delayed by its steps in each trial.

        They are above zero, and so many steps `apart`. Those below the highest `count` may be left out.
        """
        shifted, least = [self._shifted(steps) for steps in trials], 0.0
        if len(self._at) > _SCOUTS:
            scouted = np.concatenate([_peaks(self._scan(each, 0, self.origins, _SCOUTS)[0], apart) for each in shifted])
            least = np.sort(scouted)[-count] + _BEYOND_SCOUTS if len(scouted) >= count else 0
        while True:
            peaks = np.concatenate([_peaks(self._scan_above(each, least)[0], apart) for each in shifted])
            if len(peaks) >= count or least <= 0:
                return peaks
            least -= 2 * _BEYOND_SCOUTS

    def _shifted(self, steps: Integers) -> NDArray[np.uint8]:
        """Onsets wrap round what is left of a station's data. Its gaps, and those that events have made, stay."""
        heights, widened = self._heights.copy(), np.empty_like(self._widened)
        for number, row in enumerate(heights[:, self.lead : self.lead + self.count]):
            left = self.left[number // 2]
            row[left] = np.roll(row[left], steps[number // 2])
        self._widen(heights, 0, heights.shape[1], widened)
        return widened

    def surprise(self) -> Floats:
        """Return -ln P(a node reaches s) for each of `chance.SCORES`, if all the onset functions were independent.

        It is the saddlepoint approximation, from the distribution of each one's values as they now are.
        """
        rows, weight, start = self._sample
        live = np.repeat(self.left, 2, axis=0)
        # A short stretch cannot show how rare its highest values are, so each is allowed for a little.
        counts = self._tally(live) + _UNSEEN * live.max(axis=1, keepdims=True) * np.exp(-_VALUES / 4) + (_VALUES == 0)
        shares = (counts / counts.sum(axis=2, keepdims=True)).reshape(-1, len(_VALUES))[rows]
        weights, which = np.unique(weight.ravel(), return_inverse=True)
        which, weight, moments = which.reshape(rows.shape), weight / self._unit, _VALUES ** np.arange(3.0)[:, None]
        curve = np.empty((2, len(_TILTS), len(rows)))
        for number, tilt in enumerate(_TILTS):
            factors = np.exp(tilt * (weights / self._unit)[:, None] * (_VALUES - _LEVELS))
            total, mean, square = np.einsum("ntv,mv->mnt", shares * factors[which] + 1e-300, moments)
            mean, square = weight * mean / total, weight**2 * square / total
            exponent = (tilt * (mean - weight * _LEVELS) - np.log(total)).sum(axis=1)
            spread = np.sqrt(2 * np.pi * (square - mean**2).sum(axis=1).clip(0))
            curve[:, number] = mean.sum(axis=1) + start / self._unit, exponent + np.log(2 + tilt * spread)
        # Beyond the last tilt, the surprise grows at least as fast as it does there.
        each = [
            np.interp(SCORES, score, x) + _TILTS[-1] * (SCORES - score[-1]).clip(0)
            for score, x in curve.T.transpose(0, 2, 1)
        ]
        return np.maximum.accumulate(-np.logaddexp.reduce(-np.array(each), axis=0))

    def _scan(
        self, widened: NDArray[np.uint8], first: int, stop: int, every: int = 1
    ) -> tuple[Floats, NDArray[np.int32]]:
        if first % BLOCK or stop % BLOCK or not 0 <= first < stop <= self.origins:
            raise ValueError("the origin times must be whole blocks within the onsets")
        best, node = np.full(stop - first, -(2**15), np.int16), np.zeros(stop - first, np.int32)
        nodes = (np.ascontiguousarray(each[::every]) for each in (self._at, self._weight, self._start))
        kernels("onsets._migrating").migrate(widened.ravel(), *nodes, first, best, node)
        return best / self._unit, node

    def _scan_above(self, widened: NDArray[np.uint8], least: float) -> tuple[Floats, NDArray[np.int32]]:
        if least <= 0 or len(self._at) <= _SCOUTS:
            return self._scan(widened, 0, self.origins)
        kernel, pooled = kernels("onsets._migrating"), np.zeros(self._pooled_shape, np.uint8)
        best = np.full(self.origins, min(least * self._unit, 2**15) - 1, np.int16)
        node, nodes = np.zeros(self.origins, np.int32), (self._at, self._pooled_at, self._weight, self._start)
        kernel.pool(widened.ravel(), pooled)
        kernel.migrate_pruned(widened.ravel(), pooled, *nodes, best, node)
        return best / self._unit, node


def _peaks(scores: Floats, apart: float) -> Floats:
    """Return the peaks that are above zero, less those that are closer than `apart` to a higher one that stays."""
    starts = np.flatnonzero(np.diff(scores, prepend=np.nan))
    values = scores[starts]
    runs = 1 + np.flatnonzero((values[1:-1] > np.maximum(values[:-2], values[2:])) & (values[1:-1] >= 0))
    middles = ((starts[runs] + starts[runs + 1] - 1) // 2)[np.argsort(-values[runs], kind="stable")]
    kept = np.empty(len(middles), np.uint8)
    kernels("onsets._migrating").keep_apart(middles, math.ceil(apart), np.zeros(len(scores), np.uint8), kept)
    return np.asarray(scores[middles[kept > 0]])


def _rarity(onsets: Onsets, phases: tuple[float, float]) -> Floats:
    """Return -ln of how often each station and phase has a peak as high, so that a restless one counts for little."""
    rarity = np.zeros(onsets.peaks.shape)
    for station, phase in product(range(len(rarity)), np.flatnonzero(phases)):
        own, common = onsets.peaks[station, phase], np.count_nonzero(onsets.live[station, phase]) / _COMMON_STEPS
        steps = np.flatnonzero(own > 0)
        steps = steps[np.argsort(-own[steps], kind="stable")]
        values = np.log(common / (np.arange(len(steps)) + 0.5)).clip(0, _CEILING)
        # P is mostly vertical and S mostly horizontal, but each shows in both functions.
        if onsets.recorded.sensors.tells_phases(station):
            values[running_max(onsets.peaks[station, 1 - phase], _SAME_STEPS)[steps] > own[steps]] *= _OTHER_PHASE
        rarity[station, phase, steps] = values
    return rarity.reshape(2 * len(rarity), -1)
