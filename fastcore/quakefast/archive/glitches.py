"""Finite samples in, the ranges of them that hold spikes, steps and calibration pulses out.

However sharply an earthquake starts, it has come through the digitiser's filter, and it leaves a coda. A glitch is one
surprise, either sharper than that filter lets through or so large that a coda could not be missed, after which the
record is as predictable as before.

That fails close to a tiny source. Ice or sound rock neither absorbs nor scatters much in a few kilometres, so a P wave
arrives as one bare pulse of a few milliseconds, with energy up to the Nyquist frequency and no coda. What still tells
it from a spike or a step is that the ground comes back to rest, so the pulse swings both ways.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.fills import Ranges, around, covered
from quakefast.compute import vector

Rows = NDArray[np.float64]

# Lengths are in samples, since a digitiser's filter smears a glitch over the same few samples at any rate.
_SIDE = 64
# A side's level is the size that this many of its values exceed, which leaves room for that smear or another spike.
_OUTLIERS = 8
# A place is judged if its second difference is this many times the mean on one side: 5.6 deviations of Gaussian noise.
_SUSPECT = 7.0
# A surprise is this many times the level of both sides: 9 deviations. Smaller ones hardly alter a spectrum.
_SURPRISE = 6.0
# Such a surprise has to be sharp, with the sides' levels alike within this ratio. One beyond doubt needs only either.
_ALIKE = 2.0
_BEYOND_DOUBT = 30.0
# Sharp is a few large values among their neighbours, with much of their size at the Nyquist frequency.
_NEAR = 12
_MOST_LARGE = 4
_LARGE_SHARE = 1 / 4
_NYQUIST_SHARE = 1 / 2
# A cut costs a whole fingerprint's length of record, so a click near the Nyquist frequency, as rain makes, is left in.
# What is cut has to reach this many times the median once averaged over a share of the window: 0.05 s of 6 s.
_SHOWS = 8.0
_SMOOTHING_SHARE = 1 / 120
_WIDEST_SMOOTHING = 8
# A pulse is cut until the record is within this ratio of its level before, for this many spectrogram windows at most.
_SETTLED = 2.0
_LONGEST_WINDOWS = 5
# A wave's swing back is at least this share of its first. A filter's ringing about a spike reaches 0.22.
_SWING_BACK = 1 / 4
# The record beside a pulse keeps within this share of the pulse's range.
_AT_REST = 1 / 2
# Bounds the memory for a record that is nothing but glitches.
_BATCH = 4096


def glitch_ranges(samples: NDArray[Any], window: int, dead: Ranges, *, bare_waves: bool = False) -> Ranges:
    """Return rows of start and stop, which may overlap, looking only outside the ranges already known to be dead.

    With `bare_waves`, a pulse that swings both ways is ground motion, however sharp it is.
    """
    # Second differences see a spike, a step or the corner of a pulse even through a large microseism.
    places = vector.kernels("archive._screening").corners(samples, _SUSPECT)
    places = places[~covered(places, dead) | ~covered(places + 2, dead)]
    ranges = []
    for first in range(0, len(places), _BATCH):
        batch = places[first : first + _BATCH]
        rows = around(samples, batch + 1, np.arange(-_SIDE - 4, _SIDE + 5))
        shows = _shows_in_band(rows, min(max(round(window * _SMOOTHING_SHARE), 1), _WIDEST_SMOOTHING))
        if bare_waves:
            shows &= ~_swings_both_ways(rows)
        if not shows.any():
            continue
        batch = batch[shows]
        found, side = _judge(rows[shows])
        # Beside a fill, any noise is loud.
        side[covered(batch - 4, dead) | covered(batch + 6, dead)] = 0
        for place, loud in zip(batch[found].tolist(), side[found].tolist(), strict=True):
            ranges.append((max(place - 1, 0), min(place + 4, len(samples))))
            if loud:
                ranges.append(_pulse(samples, place, loud, window))
    return np.array(ranges, np.int64).reshape(-1, 2)


def _shows_in_band(rows: Rows, width: int) -> NDArray[np.bool_]:
    """Say which rows, once smoothed, bend far more in the middle than on their quieter side."""
    sums = np.cumsum(rows - rows[:, :1], axis=1)
    for _ in range(3):
        sums = sums[:, width:] - sums[:, :-width]
    sizes, side = np.abs(sums), _SIDE - 3 * width
    level = np.sort([sizes[:, :side], sizes[:, -side:]])[:, :, side // 2].min(axis=0)
    return np.asarray(sizes[:, side:-side].max(axis=1) > _SHOWS * level)


def _swings_both_ways(rows: Rows) -> NDArray[np.bool_]:
    """Say which rows have a pulse in the middle that goes to either side of the level at which they rest."""
    middle = rows.shape[1] // 2
    near = rows[:, middle - _NEAR : middle + _NEAR + 1]
    sides = np.hstack([rows[:, middle - 2 * _NEAR : middle - _NEAR], rows[:, middle + _NEAR + 1 :][:, :_NEAR]])
    rest = np.median(sides, axis=1)
    lesser, greater = np.sort([near.max(axis=1) - rest, rest - near.min(axis=1)], axis=0)
    return np.asarray((lesser > _SWING_BACK * greater) & (np.ptp(sides, axis=1) < _AT_REST * (lesser + greater)))


def _judge(rows: Rows) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Say which rows have a glitch in the middle, and on which side (-1, 1 or neither) a pulse goes on from it."""
    slopes = np.diff(rows)
    # Where counts are coarse, the level can be zero, and a change of one count is no surprise.
    count = np.where(slopes == 0, np.inf, np.abs(slopes)).min(axis=1)
    before, after = _levels(slopes)
    louder = np.where((after > before)[:, None], slopes[:, -_SIDE:], slopes[:, :_SIDE])
    at_top, at_bottom = (_has_plateau(rows, extreme) for extreme in (rows.max(axis=1), rows.min(axis=1)))
    # Clipping puts corners into an earthquake, and heavy clipping makes steps of it, from one limit to the other.
    steps = (_is_lone_surprise(slopes, count) | _is_train_of_steps(louder, count)) & ~(at_top & at_bottom)
    corners = _is_lone_surprise(np.diff(slopes), count) | _is_lone_surprise(_unexplained(slopes, louder), count)
    side = (after > _SETTLED * before).astype(np.int64) - (before > _SETTLED * after)
    side[(at_top | at_bottom) & (np.minimum(before, after) == 0)] = 0
    return steps | (corners & ~(at_top | at_bottom)), side


def _levels(rows: Rows) -> tuple[Rows, Rows]:
    sides = np.sort(np.abs([rows[:, :_SIDE], rows[:, -_SIDE:]]))
    return sides[0, :, -_OUTLIERS - 1], sides[1, :, -_OUTLIERS - 1]


def _is_lone_surprise(rows: Rows, count: Rows) -> NDArray[np.bool_]:
    before, after = (np.maximum(level, count) for level in _levels(rows))
    high, low = np.maximum(before, after), np.minimum(before, after)
    peak = np.abs(rows[:, _SIDE:-_SIDE]).max(axis=1)
    near = rows[:, _SIDE - _NEAR : _NEAR - _SIDE]
    few = np.count_nonzero(np.abs(near) > _LARGE_SHARE * peak[:, None], axis=1) <= _MOST_LARGE
    # The twelfth difference passes little but the top of the spectrum, and makes a lone value 924 times as large.
    sharp = few & (np.abs(np.diff(near, 12)).max(axis=1) / 924 > _NYQUIST_SHARE * peak)
    alike = high <= _ALIKE * low
    return np.asarray((peak > _SURPRISE * high) & sharp & alike | (peak > _BEYOND_DOUBT * high) & (sharp | alike))


def _is_train_of_steps(slopes: Rows, count: Rows) -> NDArray[np.bool_]:
    """Say where the record either jumps by one amount or hardly moves, as in a square or random binary calibration."""
    sizes = np.abs(slopes)
    peak = sizes.max(axis=1)
    jumps, rests = sizes > 0.75 * peak[:, None], sizes < _LARGE_SHARE * peak[:, None]
    typical = np.maximum(np.sort(sizes)[:, _SIDE // 4], count)
    return np.asarray((jumps | rests).all(axis=1) & (jumps.sum(axis=1) > _OUTLIERS) & (peak > _BEYOND_DOUBT * typical))


def _unexplained(slopes: Rows, model: Rows) -> Rows:
    """Take out the one damped oscillation that best fits `model`.

    A sensor answers a calibration step with such an oscillation, or with the decay that it turns into when damped
    hard, and a calibration sine is one too. In all of them, each value follows from the two before.
    """
    now, one, two = model[:, 2:], model[:, 1:-1], model[:, :-2]
    oo, ot, tt, no, nt = ((a * b).sum(axis=1) for a, b in [(one, one), (one, two), (two, two), (now, one), (now, two)])
    determinant = np.where(oo * tt > ot * ot, oo * tt - ot * ot, np.inf)
    first, second = ((no * tt - nt * ot) / determinant)[:, None], ((nt * oo - no * ot) / determinant)[:, None]
    return np.asarray(slopes[:, 2:] - first * slopes[:, 1:-1] - second * slopes[:, :-2])


def _has_plateau(rows: Rows, value: Rows) -> NDArray[np.bool_]:
    at = rows == value[:, None]
    return np.asarray((at[:, 2:] & at[:, 1:-1] & at[:, :-2]).any(axis=1))


def _pulse(samples: NDArray[Any], place: int, side: int, window: int) -> tuple[int, int]:
    """Return the range from a glitch to where its loud side has settled to the level of its quiet side."""
    sides = -(-_LONGEST_WINDOWS * window // _SIDE)
    slopes = np.diff(around(samples, np.array([place + 1]), side * np.arange(-_SIDE - 4, sides * _SIDE + 1))[0])
    # Less its trend, a side no longer counts a slow return to rest, which lies below any band that is searched.
    rows = np.concatenate([slopes[:_SIDE], slopes[_SIDE + 4 :]]).reshape(-1, _SIDE)
    levels = rows.std(axis=1)
    settled = np.flatnonzero(levels[1:] <= _SETTLED * levels[0])
    end = place + 1 + side * _SIDE * (int(settled[0]) if len(settled) else sides)
    return max(min(place, end), 0), min(max(place, end), len(samples))
