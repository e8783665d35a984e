"""Templates and a stretch of waveforms in, their matches out, and the rate at which chance reaches any score.

Correlations over all lags come from transforms. Each peak is then weighed station by station. Chance is measured by
doing the same with the stations shifted against each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakefast.match.correlating import Correlator, Waves
from quakefast.match.evidence import weigh, with_above
from quakefast.match.template import WINDOWS, Layout, Template, lag_count, window_samples
from quakefast.waveforms import chance
from quakefast.waveforms.grid import ROW, Flags, Grid, Integers, Rows, whole_rows
from quakefast.waveforms.records import Records
from quakefast.waveforms.whitening import Whitened, emphasised

MATCH = np.dtype([("template", "<i8"), *((name, "<f8") for name in ("zero", "score", "support", "alone"))])
"""`zero` is the sample at which the template's time 0 lies. The scores are as in `Scores`."""


@dataclass(frozen=True)
class Search:
    lowest_score: float = 4.0
    """Peaks below this are not weighed. Noise reaches it a few times an hour for each template."""
    least_in_band: float = 3.5
    """A peak that still scores this when it is weighed is weighed in the octave above too."""
    apart_s: float = 1.0
    """Peaks closer than this, for 2 to 12 Hz, are of one event."""
    weighed: int = 3
    """Templates that are weighed for each event, the highest first."""
    shifted_samples: float = 3e7
    """Stations are shifted until the templates have met this many shifted samples: 300 templates for an hour."""
    most_shifts: int = 4
    fitted: int = 300
    """Up to so many of the shifted peaks are fitted. With 40, the threshold would scatter by a third of a unit."""
    sure_score: float = 6.0
    """Matches above this are mostly earthquakes, which would overstate chance if they were shifted."""


SEARCH = Search()
_AT_ONCE = 256


class MatchedFilter:
    def __init__(self, templates: Sequence[Template], grid: Grid, *, one_is_enough: bool) -> None:
        self._templates, self._grid, self._one_is_enough = templates, grid, one_is_enough
        waves = [Waves(each.stack.waves, each.layout.waves["channel"], each.layout.start) for each in templates]
        self._correlator = Correlator(waves, grid.band_share)
        longest = max((int(np.ptp(each.layout.start)) for each in templates), default=0) + window_samples(grid)
        self.pad = whole_rows(longest + 2 * lag_count(grid) + grid.samples(WINDOWS.before_s))

    def read(self, records: Records, first: int, stop: int) -> tuple[int, Whitened]:
        """Return waveforms in which any match that meets these samples lies whole, and their first sample."""
        first = first // ROW * ROW - self.pad
        count = _quick_length(stop + self.pad - first)
        above = records.above.whitened(2 * first, 2 * count)
        return first, emphasised(replace(records.whitened(first, count), above=above), self._grid)

    def chance(self, white: Whitened, matches: Rows, left_out: Flags, heard: Flags) -> np.void:
        """Return the TAIL of the scores that chance reaches in these waveforms, with any template not `left_out`.

        Only the stations that are `heard` are shifted, so that adding dead ones changes no shift.
        """
        grid, live = self._grid, np.flatnonzero(white.live.any(axis=0))
        samples = max(len(live), 1) * white.bin
        days, stations = samples / grid.rate_hz / 86400, np.unique(grid.station[white.live.any(axis=1)])
        stations = stations[heard[stations]]
        if not self._templates or len(stations) < 2:
            return self.gaussian(days)
        shifts = min(max(round(SEARCH.shifted_samples / samples / len(self._templates)), 1), SEARCH.most_shifts)
        sure = matches[matches["score"] >= SEARCH.sure_score]
        sure = sure[self._highest(sure, 1)][["template", "zero"]].tolist()
        white = _without(white, [(self._templates[number].layout, zero) for number, zero in sure], grid)
        peaks = []
        for trial in range(shifts):
            delays_s = chance.shifts_s([grid.stations[each] for each in stations], trial, days * 86400, grid.scale)
            bins = np.rint(delays_s * grid.rate_hz / white.bin).astype(np.int64)
            found = self.matches(_shifted(white, dict(zip(stations.tolist(), bins.tolist(), strict=True)), grid))
            found = found[~left_out[found["template"]]]
            peaks.append(found["score"][self._highest(found, 1)])
        scores = np.concatenate(peaks)
        # Peaks near the lowest score are partly lost to the scan.
        fitted = min(max(len(scores) // 3, chance.FITTED), SEARCH.fitted)
        return chance.fit_tail(
            scores[scores > SEARCH.lowest_score], SEARCH.lowest_score, days, shifts, chance.GAUSSIAN, fitted
        )

    def gaussian(self, days: float) -> np.void:
        """With no stations to shift, noise is taken to have as many peaks a second as its top frequency."""
        peaks = max(len(self._templates), 1) * 86400 * max(each.high_hz for each in self._grid.components)
        return chance.tail_of(days, peaks, chance.GAUSSIAN)

    def matches(self, white: Whitened) -> Rows:
        peaks = self.peaks(white)
        peaks = peaks[np.lexsort((peaks["zero"], peaks["template"]))]
        edges = np.flatnonzero((np.diff(peaks["template"], prepend=-1) != 0) | (np.arange(len(peaks)) % _AT_ONCE == 0))
        for part in np.split(peaks, edges)[1:]:
            template, near = self._templates[part["template"][0]], np.rint(part["zero"]).astype(np.int64)
            found = weigh(
                white, template.layout, template.stack.waves, near, 1, self._grid, one_is_enough=self._one_is_enough
            )
            part["zero"], (part["score"], part["support"], part["alone"], _) = found.zero, found.scores
            if white.above and len(rows := np.flatnonzero(part["score"] >= SEARCH.least_in_band)):
                both = with_above(found, rows, white.above, template, self._grid, one_is_enough=self._one_is_enough)
                for name in "support", "alone", "score":
                    part[name][rows] = np.where(both.score > part["score"][rows], getattr(both, name), part[name][rows])
        # A template with waves at one station cannot be checked by the others, or by shifting them.
        recording = np.count_nonzero(np.add.reduceat(white.live, self._grid.station_firsts), axis=0)
        alone = np.isinf(peaks["support"]) & (recording.take((peaks["zero"] // white.bin).astype(int), mode="clip") > 1)
        return peaks if self._one_is_enough else peaks[~alone]

    def _highest(self, peaks: Rows, count: int) -> Integers:
        """Return the rows of the `count` highest peaks in each stretch of `apart_s`."""
        stretch = peaks["zero"] // self._grid.samples(SEARCH.apart_s)
        order = np.lexsort((-peaks["score"], stretch))
        return order[
            np.append(np.ones(count, np.bool_), stretch[order][count:] != stretch[order][:-count])[: len(order)]
        ]

    def peaks(self, white: Whitened) -> Rows:
        """Return the matches as the scan of all lags scores them, before they are weighed."""
        edge, apart = lag_count(self._grid) + 2 * self._grid.samples(WINDOWS.before_s) + 8, SEARCH.apart_s
        found = self._correlator.peaks(white, SEARCH.lowest_score, edge, self._grid.samples(apart), SEARCH.weighed)
        peaks = np.zeros(len(found), MATCH)
        peaks[["template", "zero", "score"]] = found
        return peaks


def _without(white: Whitened, matches: Sequence[tuple[Layout, float]], grid: Grid) -> Whitened:
    """Turn the waves of some matches back to front, which keeps their power and colour but not their shape."""
    level = white.level.copy()
    for layout, zero in matches:
        channels = layout.waves["channel"][:, None]
        steps = round(zero) + layout.start[:, None] + np.arange(window_samples(grid))
        level[channels, steps] = white.level[channels, steps[:, ::-1]]
    above = white.above and _without(white.above, [(layout.above, 2 * zero) for layout, zero in matches], grid.above)
    return replace(white, level=level, above=above)


def _shifted(white: Whitened, delays: dict[int, int], grid: Grid) -> Whitened:
    """Delay each station by its number of bins. It wraps round its own data, and its gaps stay where they are."""
    moved = np.tile(np.arange(white.live.shape[1]), (len(white.live), 1))
    for station, delay in delays.items():
        channels = np.flatnonzero(grid.station == station)
        own = np.flatnonzero(white.live[channels].any(axis=0))
        moved[channels[:, None], own] = np.roll(own, delay)
    moved += white.live.shape[1] * np.arange(len(moved))[:, None]

    def taken(band: Whitened) -> Whitened:
        level = band.level.reshape(moved.size, -1).take(moved, axis=0).reshape(len(moved), -1)
        return replace(band, level=level, live=band.live.take(moved), above=band.above and taken(band.above))

    return taken(white)


def _quick_length(least: int) -> int:
    """Return the first whole number of rows that has no prime factor above 5, for which transforms are quick."""
    rows = whole_rows(least) // ROW
    while 30**32 % rows:
        rows += 1
    return rows * ROW
