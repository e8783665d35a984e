"""Templates and a stretch of waveforms in, their matches out, and the rate at which chance reaches any score.

Correlations over all lags come from transforms. Each peak is then weighed station by station. Chance is measured by
doing the same with the stations shifted against each other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakefast.compute.aligned import aligned
from quakefast.match.correlating import Correlator, blocks_for
from quakefast.match.evidence import weigh
from quakefast.match.template import WINDOWS, Template, lag_count, window_samples
from quakefast.waveforms import chance
from quakefast.waveforms.grid import Flags, Grid, Integers, Rows, Samples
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
        spans = [int(np.ptp(each.layout.start)) + self._length for each in templates]
        # Templates of about one length share their transforms of the data.
        self._lengths = [max(1 << (span - 1).bit_length(), 512) for span in spans]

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
        peaks = np.sort(peaks[self._highest(peaks, SEARCH.weighed)], order=["template", "zero"])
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
        count, found, coverage = white.level.shape[1], [np.empty(0, MATCH)], white.live.sum(axis=1)
        trace = aligned((2 * count,))
        for length in sorted(set(self._lengths)):
            blocks = blocks_for(length)
            correlator, loaded = Correlator(blocks, len(white.level), count), set[int]()
            for number in (number for number, own in enumerate(self._lengths) if own == length):
                layout, waves = self._templates[number].layout, self._templates[number].stack.waves
                channel, start = layout.waves["channel"], layout.start - layout.start.min()
                energy = np.square(waves).sum(axis=1) / self._grid.band_share[channel] * (coverage[channel] > 0)
                if not len(used := np.flatnonzero(energy)):
                    continue
                channels, rows = np.unique(channel[used], return_inverse=True)
                dense = np.zeros((len(channels), length), np.float32)
                for wave, row in zip(used.tolist(), rows.tolist(), strict=True):
                    dense[row, start[wave] : start[wave] + self._length] += waves[wave]
                for each in set(channels.tolist()) - loaded:
                    correlator.load(each, white.level[each])
                    loaded.add(each)
                correlator.correlate(blocks.template(dense), channels, trace)
                # Where channels come and go, a peak is still seen while a third of the template has data.
                least = energy.sum() / (1 if coverage[channels].min() > 0.99 * coverage.max() else 3)
                found.append(self._of_trace(trace, number, energy, least, white))
        return np.concatenate(found)

    def _of_trace(self, trace: Samples, number: int, energy: Samples, least: float, white: Whitened) -> Rows:
        """`trace` has a value every half sample. Its variance is the `energy` of the waves that meet data."""
        layout, edge = (
            self._templates[number].layout,
            lag_count(self._grid) + 2 * self._grid.samples(WINDOWS.before_s) + 8,
        )
        start = layout.start - layout.start.min()
        inner = trace[edge : max(len(trace) - 2 * (start.max() + self._length) - edge, edge)]
        at = edge + np.flatnonzero(inner > SEARCH.lowest_score * math.sqrt(least))
        at = at[(trace[at] >= trace[at - 1]) & (trace[at] > trace[at + 1])]
        live = white.live[layout.waves["channel"], (at[:, None] // 2 + start + self._length // 2) // white.bin]
        peaks = np.zeros(len(at), MATCH)
        peaks["template"], peaks["zero"] = number, at / 2 - layout.start.min()
        peaks["score"] = trace[at] / np.sqrt((live * energy).sum(axis=1).clip(1e-9))
        peaks = peaks[peaks["score"] > SEARCH.lowest_score]
        return peaks[self._highest(peaks, 1)]
