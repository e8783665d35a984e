"""Templates and a stretch of waveforms in, their matches out, and the rate at which chance reaches any score.

Correlations over all lags come from transforms. Each peak is then weighed station by station. Chance is measured by
doing the same with the stations shifted against each other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakefast.match.correlating import Correlator, Waves
from quakefast.match.evidence import weigh
from quakefast.match.template import WINDOWS, Template, lag_count, window_samples
from quakefast.waveforms import chance
from quakefast.waveforms.grid import Flags, Grid, Integers, Rows
from quakefast.waveforms.whitening import Whitened

MATCH = np.dtype([("template", "<i8"), *((name, "<f8") for name in ("zero", "score", "support", "alone"))])
"""`zero` is the sample at which the template's time 0 lies. The scores are as in `Scores`."""


@dataclass(frozen=True)
class Search:
    lowest_score: float = 4.0
    """Peaks below this are not weighed. Noise reaches it a few times an hour for each template."""
    apart_s: float = 1.0
    """Peaks closer than this, for 2 to 12 Hz, are of one event."""
    weighed: int = 3
    """Templates that are weighed for each event, the highest first."""
    shifted_samples: float = 3e7
    """Stations are shifted until the templates have met this many shifted samples: 300 templates for an hour."""
    most_shifts: int = 4
    sure_score: float = 6.0
    """Matches above this are mostly earthquakes, which would overstate chance if they were shifted."""


SEARCH = Search()
_AT_ONCE = 256


class MatchedFilter:
    def __init__(self, templates: Sequence[Template], grid: Grid, *, one_is_enough: bool) -> None:
        self._templates, self._grid, self._one_is_enough = templates, grid, one_is_enough
        self._length = window_samples(grid)
        waves = [Waves(each.stack.waves, each.layout.waves["channel"], each.layout.start) for each in templates]
        self._correlator = Correlator(waves, grid.band_share)

    def chance(self, white: Whitened, matches: Rows, left_out: Flags) -> np.void:
        """Return the TAIL of the scores that chance reaches in these waveforms, with any template not `left_out`."""
        grid, live = self._grid, np.flatnonzero(white.live.any(axis=0))
        samples = max(len(live), 1) * white.bin
        days, stations = samples / grid.rate_hz / 86400, np.unique(grid.station[white.live.any(axis=1)])
        if not self._templates or len(stations) < 2:
            return self.gaussian(days)
        shifts, peaks = min(math.ceil(SEARCH.shifted_samples / samples / len(self._templates)), SEARCH.most_shifts), []
        white = self._without(white, matches)
        level, flags = white.level.reshape(len(white.live), -1, white.bin), white.live
        for trial in range(shifts):
            moved, names = (
                replace(white, level=white.level.copy(), live=flags.copy()),
                [grid.stations[each] for each in stations],
            )
            delays_s = chance.shifts_s(names, trial, samples / grid.rate_hz, grid.scale)
            for station, delay in zip(stations, np.rint(delays_s * grid.rate_hz / white.bin).astype(int), strict=True):
                channels = np.flatnonzero(grid.station == station)[:, None]
                own = np.flatnonzero(np.any(flags[channels[:, 0]], axis=0))
                moved.level.reshape(level.shape)[channels, own] = level[channels, np.roll(own, delay)]
                moved.live[channels, own] = flags[channels, np.roll(own, delay)]
            found = self.matches(moved)
            found = found[~left_out[found["template"]]]
            peaks.append(found["score"][self._highest(found, 1)])
        scores = np.concatenate(peaks)
        return chance.fit_tail(scores[scores > SEARCH.lowest_score], SEARCH.lowest_score, days, shifts, chance.GAUSSIAN)

    def _without(self, white: Whitened, matches: Rows) -> Whitened:
        """Turn the waves of sure matches back to front, which keeps their power and colour but not their shape."""
        level, sure = white.level.copy(), matches[matches["score"] >= SEARCH.sure_score]
        for match in sure[self._highest(sure, 1)]:
            layout = self._templates[match["template"]].layout
            channels, steps = (
                layout.waves["channel"][:, None],
                round(match["zero"]) + layout.start[:, None] + np.arange(self._length),
            )
            level[channels, steps] = white.level[channels, steps[:, ::-1]]
        return replace(white, level=level)

    def gaussian(self, days: float) -> np.void:
        """With no stations to shift, noise is taken to have as many peaks a second as its top frequency."""
        peaks = max(len(self._templates), 1) * 86400 * max(each.high_hz for each in self._grid.components)
        return chance.tail_of(days, peaks, chance.GAUSSIAN)

    def matches(self, white: Whitened) -> Rows:
        peaks = self._peaks(white)
        peaks = peaks[np.lexsort((peaks["zero"], peaks["template"]))]
        edges = np.flatnonzero((np.diff(peaks["template"], prepend=-1) != 0) | (np.arange(len(peaks)) % _AT_ONCE == 0))
        for part in np.split(peaks, edges)[1:]:
            template, near = self._templates[part["template"][0]], np.rint(part["zero"]).astype(np.int64)
            found = weigh(
                white, template.layout, template.stack.waves, near, 1, self._grid, one_is_enough=self._one_is_enough
            )
            part["zero"], (part["score"], part["support"], part["alone"], _) = found.zero, found.scores
        return peaks

    def _highest(self, peaks: Rows, count: int) -> Integers:
        """Return the rows of the `count` highest peaks in each stretch of `apart_s`."""
        stretch = peaks["zero"] // self._grid.samples(SEARCH.apart_s)
        order = np.lexsort((-peaks["score"], stretch))
        return order[
            np.append(np.ones(count, np.bool_), stretch[order][count:] != stretch[order][:-count])[: len(order)]
        ]

    def _peaks(self, white: Whitened) -> Rows:
        edge, apart = lag_count(self._grid) + 2 * self._grid.samples(WINDOWS.before_s) + 8, SEARCH.apart_s
        found = self._correlator.peaks(white, SEARCH.lowest_score, edge, self._grid.samples(apart), SEARCH.weighed)
        peaks = np.zeros(len(found), MATCH)
        peaks[["template", "zero", "score"]] = found
        return peaks
