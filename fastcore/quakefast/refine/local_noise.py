"""A template's matches at single stations in, whether it describes a noise that repeats at one of them out.

Two stations' noises can coincide twice, and so found a family. Its template then matches every time that either of
them comes, and no threshold on the score keeps thousands of those out. What tells them from earthquakes is the rest
of the network: when one station matches by itself, the others lean the same way for an earthquake, however faintly,
and for a noise they do not.
"""

import logging

import numpy as np
from numpy.typing import NDArray

from quakefast.refine.confirming import ELSEWHERE
from quakefast.refine.grid import Floats, Grid
from quakefast.timing.times import to_iso

log = logging.getLogger(__name__)

ALONE = 6.5
"""The score at which one station matches by itself."""
# Noise leaves the other stations below this score five times in six.
_LEANING = 1.0
_FEWEST = 5
_NAMED = 5

Tally = NDArray[np.int64]


def tally(groups: NDArray[np.int64], support: Floats, count: int) -> Tally:
    """Count, in each of `count` groups, the matches that the other stations lean toward, and those that they do not.

    Where no other station was recording, a match counts as neither.
    """
    places = (2 * groups + (support < _LEANING))[np.isfinite(support)]
    return np.bincount(places, minlength=2 * count).reshape(count, 2)


def _mostly_unshared(counts: Tally) -> NDArray[np.bool_]:
    return np.asarray((counts[..., 1] >= _FEWEST) & (counts[..., 1] > counts[..., 0]))


class NoiseScreen:
    """`tallies` are the sweep's, by family and station. A family that was not swept has only its `members` to go by."""

    def __init__(self, tallies: Tally, members: NDArray[np.void]) -> None:
        self._stations = _mostly_unshared(tallies)
        by_members = _mostly_unshared(tally(members["family"], members["support"], len(tallies)))
        self._noises = np.maximum(self._stations.sum(axis=1), by_members)

    def passes(self, detections: NDArray[np.void]) -> NDArray[np.bool_]:
        """Say which detections may be earthquakes.

        A source next to one station looks like a noise there, so its detections that the others show plainly are kept.
        No source is next to two stations in turn.
        """
        noises, support = self._noises[detections["family"]], detections["support"]
        return np.asarray((noises == 0) | ((noises == 1) & (support >= ELSEWHERE) & np.isfinite(support)))

    def warn(self, dropped: NDArray[np.void], grid: Grid) -> None:
        families, firsts, counts = np.unique(dropped["family"], return_index=True, return_counts=True)
        if not len(families):
            return
        lines = []
        for row in np.argsort(-counts, kind="stable")[:_NAMED]:
            names = [grid.stations[each] for each in np.flatnonzero(self._stations[families[row]])]
            time = to_iso(grid.time_ns(dropped["onset"][firsts[row]]))
            lines.append(f"  {counts[row]} at {' or '.join(names) or 'one station'}, such as {time}")
        log.warning(
            f"{len(dropped)} detections were left out as local noise: their templates mostly match at one station at "
            "a time, with nothing at the others. To list them, set network.min_stations to 1.\n" + "\n".join(lines)
        )
