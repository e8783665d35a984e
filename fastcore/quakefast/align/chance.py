"""Choose the points that a pair of events needs, from what stations agree on when they should not.

Chance agreements grow with the square of the duration and of the number of stations, so no fixed threshold suits both
an hour and a decade. Moving each station's clusters to other diagonals leaves only chance. The threshold is the lowest
at which such pairs would add no more than the allowed number of events to those that the real pairs give.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quakefast.align.network import Integers, Sightings, pair_starts
from quakefast.timing import coverage

# Shifts are tried until the allowed number of events comes to this many in all.
_EVENTS_TO_COUNT = 4
_MOST_SHIFTS = 50
_CELLS_A_SIGNAL = 4
_CELLS_AT_ONCE = 500_000
# The tail is fitted to this many events. Points are 10 ln(1/p), so it falls by e in no fewer than 10, which counts for
# half as many.
_FITTED, _LEAST_SCALE = 20, 10


@dataclass(frozen=True)
class Chance:
    """The events that chance `added` at each threshold from 0 points on, in this many `shifts` of the whole record."""

    added: Integers
    shifts: int

    def least_points(self, allowed: float) -> int:
        """Return the threshold from which on chance adds at most `allowed` events to the record."""
        most = allowed * self.shifts
        # A threshold just above the (n + 1)th pair of a trial is passed by n + 1 pairs of the next, on average. Over
        # many periods that pair's two events add up. Hours of data have too few to spare them.
        most -= 2 * (most >= _EVENTS_TO_COUNT)
        return int(np.flatnonzero(self.added > most).max(initial=-1)) + 1

    def expected(self, points: Integers) -> NDArray[np.float64]:
        """Return the events that chance adds to the record with these points or more.

        They are counted as far as the shifts reach, and beyond that follow the tail of the counts.
        """
        above = np.maximum.accumulate(self.added[::-1])[::-1]
        anchor = int(np.count_nonzero(above >= min(_FITTED, above[0]))) - 1
        scale = (above[anchor + 1 :].sum() + _FITTED / 2 * _LEAST_SCALE) / (above[anchor] + _FITTED / 2)
        tail = above[anchor] * np.exp(np.minimum(anchor - points, 0) / max(scale, _LEAST_SCALE))
        return np.asarray(np.maximum(above.take(points, mode="clip"), tail) / self.shifts)


def shifts_for(allowed: float, span: int, dt_tolerance: int) -> range:
    """Return shifts, in diagonals, that are clear of a real pair's side lobes and of each other."""
    count, step = min(math.ceil(_EVENTS_TO_COUNT / allowed), _MOST_SHIFTS), 2 * dt_tolerance + 1
    return range(4 * span, 4 * span + count * step, step)


def added_events(real: Iterable[Sightings], shifted: Iterable[Sightings], span: int) -> Integers:
    """Return the number of events that the shifted pairs would add at each threshold. Both kinds come in parts."""
    cells, best = _most_of_all(_touched(part, span) for part in real)
    cell, points = _most_of_all(_later_times(shifted, span))

    # A shifted event counts at thresholds up to its own points, unless a real pair at its time comes within a fifth of
    # the threshold: in a swarm, such times are earthquakes whose best match happens to be weak.
    at = np.minimum(cells.searchsorted(cell), len(cells) - 1)
    lowest = np.where(cells[at] == cell, best[at] * 5 // 4 + 1, 0)
    # One signal, however long it is and however many shifts it matches under, can make only one event.
    rows = np.flatnonzero(lowest <= points)
    rows = rows[np.lexsort((-points[rows], cell[rows] // _CELLS_A_SIGNAL))]
    rows = rows[np.unique(cell[rows] // _CELLS_A_SIGNAL, return_index=True)[1]]
    size = int(points.max(initial=0)) + 2
    return 2 * np.cumsum(np.bincount(lowest[rows], minlength=size) - np.bincount(points[rows] + 1, minlength=size))


def _later_times(shifted: Iterable[Sightings], span: int) -> Iterator[tuple[Integers, Integers]]:
    for part in shifted:
        strongest = part.take(pair_starts(part))
        # The shift parts the stations' later times only. At the earlier time, a real earthquake may still be what
        # they share. So the later time stands for both.
        yield ((strongest["first"] + strongest["last"]) // 2 + strongest["dt"]) // span, strongest["points"].copy()


def _touched(real: Sightings, span: int) -> tuple[Integers, Integers]:
    """Return the cells of `span` lags that each real pair touches, and its points in each."""
    starts = pair_starts(real)
    first, last = np.minimum.reduceat(real["first"], starts), np.maximum.reduceat(real["last"], starts)
    runs = np.stack([first - span // 2, last + span // 2], axis=1)
    runs = np.concatenate([runs, runs + real["dt"][starts, None]]) // span + [0, 1]
    return coverage.expand(runs), np.repeat(np.tile(real["points"][starts], 2), runs[:, 1] - runs[:, 0])


def _most_of_all(parts: Iterable[tuple[Integers, Integers]]) -> tuple[Integers, Integers]:
    """Return the distinct cells in order, and the most points in each. Memory follows the cells, not the pairs."""
    cells, most = np.empty((2, 0), np.int64)
    waiting, count = [(cells, most)], 0
    for keys, values in parts:
        if len(cells):
            at = np.minimum(cells.searchsorted(keys), len(cells) - 1)
            new = cells[at] != keys
            np.maximum.at(most, at[~new], values[~new])
            keys, values = keys[new], values[new]
        waiting.append((keys, values))
        if (count := count + len(keys)) >= max(_CELLS_AT_ONCE, len(cells) // 2):
            cells, most = _most_for_each(waiting)
            waiting, count = [(cells, most)], 0
    return _most_for_each(waiting)


def _most_for_each(parts: list[tuple[Integers, Integers]]) -> tuple[Integers, Integers]:
    keys, values = map(np.concatenate, zip(*parts, strict=True))
    distinct, owner = np.unique(keys, return_inverse=True)
    most = np.zeros(len(distinct), np.int64)
    np.maximum.at(most, owner, values)
    return distinct, most
