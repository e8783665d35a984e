"""One chunk of whitened data and a template in, the peaks of their correlation out, as it is and with stations shifted.

The data is levelled beforehand, so a station's channels are summed as spectra and take one inverse transform. That is
made at twice the rate, since a whitened peak is hardly a sample wide.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from quakefast.refine import local_noise
from quakefast.refine.correlating import Correlator, blocks_for
from quakefast.refine.grid import FRAMES_A_CHUNK, TICKS_A_CELL, Floats, Grid, Samples
from quakefast.refine.peaks import LOWEST_SCORE, PeakFinder
from quakefast.refine.records import Records
from quakefast.refine.whitening import faded, levelled, response
from quakefast.timing import coverage

# `onset` is the first arrival in samples. `support` is as in a `Match`.
PEAK = np.dtype([("onset", "<f8"), ("family", "<i8"), ("score", "<f4"), ("support", "<f4")])
Peaks = NDArray[np.void]

# A real event correlates at single stations too. Above this score it is kept out of the shifted background.
_SURELY_REAL = 6.5
_LEAST_QUIET = 0.1
# Less of a template than this is not worth a score.
_LEAST_LIVE = 0.02
_TEMPLATES_AT_ONCE = 16


@dataclass(frozen=True)
class Filter:
    """A template as the sweep takes it."""

    spectra: Samples
    energy: Floats
    """For each channel and cell: what it adds to the correlation's variance in white noise."""

    @classmethod
    def of(cls, waves: Samples, grid: Grid) -> "Filter":
        by_cell = waves.reshape(len(waves), -1, grid.cell)
        energy = np.einsum("cti,cti->ct", by_cell, by_cell).astype(np.float64) / grid.band_share[:, None]
        return cls(blocks_for(grid.frame).template(waves), energy)


class _Broken:
    """Where a template of `length` cells meets a channel that is live for only some of a chunk."""

    def __init__(self, live: NDArray[np.bool_], length: int) -> None:
        # An event starts anywhere within its cell, so it may meet the next cell's data as well.
        windows = np.lib.stride_tricks.sliding_window_view(live | np.append(live[1:], False), length)[:-1]
        self._wholly = windows.all(axis=1)
        self._partly = np.flatnonzero(windows.any(axis=1) & ~self._wholly)
        self._windows = windows[self._partly].astype(np.float64)

    def meeting(self, energy: Floats) -> Floats:
        """Return, for each cell that the template may start in, the part of its energy that meets data."""
        meeting = self._wholly * energy.sum()
        meeting[self._partly] = np.einsum("ij,j->i", self._windows, energy)
        return np.asarray(meeting)


class Scanner:
    """Scans one chunk after another in the same memory. A chunk's cells start half a frame early, and end as late."""

    def __init__(self, records: Records, busy: coverage.Runs, shifts: int) -> None:
        """`busy` are the runs of samples in which a template that starts would meet a known event."""
        grid = self._grid = records.grid
        self._records, self._busy = records, busy
        self._count = (grid.chunk + grid.frame) // grid.cell
        self._correlator = Correlator(blocks_for(grid.frame), len(grid.components), grid.chunk + grid.frame)
        self._finder = PeakFinder(len(grid.stations), self._count, 2 * grid.cell, shifts)
        self._live = np.empty((len(grid.components), self._count + grid.frame // grid.cell), np.bool_)
        self._steps = (17 + 7 * np.arange(shifts)[:, None]) * np.arange(len(grid.stations))

    def load(self, number: int) -> None:
        """Read and whiten a chunk, a channel at a time so that it stays in cache."""
        grid, blocks = self._grid, blocks_for(self._grid.frame)
        self._origin, skip = number * grid.chunk - grid.frame // 2, grid.frame // 2 // grid.tick
        samples = self._records.read(self._origin - grid.lead - grid.frame // 2, (FRAMES_A_CHUNK + 3) * grid.frame)
        for channel, gains in enumerate(response(self._records.noise(number), grid, blocks.size)):
            row, live = faded(samples[channel : channel + 1], gains.any(keepdims=True), grid)
            self._live[channel] = live[0, skip:-skip].view(f"u{TICKS_A_CELL}") > 0
            if live.any():
                level = levelled(blocks.filtered(row[0], gains)[None], live, grid).level
                self._correlator.load(channel, level[0, grid.frame // 2 :])
        self._some, self._whole = self._live.any(axis=1), self._live.all(axis=1)
        self._broken = {
            channel: _Broken(self._live[channel], grid.frame // grid.cell)
            for channel in np.flatnonzero(self._some & ~self._whole)
        }
        own = np.arange(grid.chunk // grid.cell) + grid.frame // 2 // grid.cell
        # An event may start in those of the chunk's own cells in which any channel is live.
        self._cells = own[self._live[:, own + grid.lead // grid.cell].any(axis=0)]
        quiet = self._cells[~coverage.holds(self._busy, self._origin + self._cells * grid.cell)]
        self.quiet = quiet if len(quiet) >= _LEAST_QUIET * len(self._cells) else self._cells
        """The cells that are shifted. Real events would pass for chance, so they are left out if the chunk allows."""
        self._finder.choose(self._cells, self.quiet)
        self._by_chance = [np.empty((0, 5))]
        self.tallies: dict[int, local_noise.Tally] = {}
        """Of the families that have matched in this chunk."""

    def scan(self, template: Filter, family: int) -> Peaks:
        """Return the template's peaks, and keep those of each shift of the stations against each other.

        The shifted correlation is turned upside down too. Noise does not notice, and a lone station, which cannot be
        shifted against anything, still gets a background.
        """
        stations = self._correlate(template)
        if not len(stations):
            return np.empty(0, PEAK)
        real = self._finder.as_they_are()
        cells = self._cells[real[:, 1].astype(np.int64)]
        rows = np.empty(len(real), PEAK)
        rows["onset"] = self._origin + cells * self._grid.cell + real[:, 2] / 2
        rows["family"], rows["score"], rows["support"] = family, real[:, 3], real[:, 4]
        alone = self._finder.by_station(cells, real[:, 2])
        if len(taken := cells[(real[:, 3] >= _SURELY_REAL) | (alone.max(axis=0) >= local_noise.ALONE)]):
            self._finder.silence(np.concatenate([taken - 1, taken, taken + 1]))
            self.tallies[family] = self._tally(rows, alone, stations)
        self._by_chance.append(self._finder.shifted(self._steps))
        if len(self._by_chance) > _TEMPLATES_AT_ONCE:
            self._by_chance = [self._best_in_each_cell()]
        return strongest(rows[rows["score"] >= LOWEST_SCORE], self._grid, 1)

    def _tally(self, rows: Peaks, alone: Floats, stations: NDArray[np.int64]) -> local_noise.Tally:
        """A strong event has lesser peaks around it at single stations, so only the highest nearby counts."""
        best = alone.max(axis=0)
        matches = np.flatnonzero(best >= local_noise.ALONE)
        near = np.abs(rows["onset"][matches, None] - rows["onset"][matches]) < self._grid.frame // 4
        matches = matches[(near * best[matches]).max(axis=1, initial=0) <= best[matches]]
        return local_noise.tally(
            stations[alone[:, matches].argmax(axis=0)], rows["support"][matches], len(self._grid.stations)
        )

    def by_chance(self) -> Samples:
        """Return the score of each event that the templates have found in the shifts of this chunk."""
        grid, (shift, column, place, score, _) = self._grid, self._best_in_each_cell().T
        rows = np.zeros(len(shift), PEAK)
        rows["onset"] = (shift * self._count + self.quiet[column.astype(np.int64)]) * grid.cell + place / 2
        rows["score"] = score
        return np.asarray(strongest(rows, grid, 1)["score"])

    def _best_in_each_cell(self) -> Floats:
        found = np.concatenate(self._by_chance)
        found = found[np.lexsort((-found[:, 3], found[:, 0] * self._count + found[:, 1]))]
        return np.asarray(found[np.diff(found[:, 0] * self._count + found[:, 1], prepend=-1) > 0])

    def _correlate(self, template: Filter) -> NDArray[np.int64]:
        """Give the finder a trace for each station at which the template meets data, and return those stations."""
        expected, channels = self._expected(template.energy), np.flatnonzero(template.energy.any(axis=1) & self._some)
        stations, edges = np.unique(self._grid.station[channels], return_index=True)
        if not expected.any():
            return stations[:0]
        self._finder.expect(np.ascontiguousarray(np.broadcast_to(expected[stations], (len(stations), self._count))))
        for row, (first, stop) in enumerate(pairwise([*edges.tolist(), len(channels)])):
            self._correlator.correlate(template.spectra, channels[first:stop], self._finder.traces[row])
            self._finder.weigh(row)
        return stations

    def _expected(self, energy: Floats) -> Samples:
        """Return each station's variance in white noise: the energy of the part of the template that meets data.

        It has one column if that is the same in all cells.
        """
        station = self._grid.station
        meeting = np.bincount(station, energy.sum(axis=1) * self._whole)[:, None]
        if self._broken:
            meeting = meeting.repeat(self._count, axis=1)
        for channel, broken in self._broken.items():
            meeting[station[channel]] += broken.meeting(energy[channel])
        meeting *= meeting.sum(axis=0) >= _LEAST_LIVE * energy.sum()
        return meeting.astype(np.float32)


def strongest(peaks: Peaks, grid: Grid, keep: int) -> Peaks:
    """Return, in order of time, the peaks that have fewer than `keep` stronger ones within an event's separation."""
    if len(peaks) < 2:
        return peaks
    peaks = peaks[np.lexsort((peaks["family"], peaks["onset"]))]
    onset, score, stronger = peaks["onset"], peaks["score"], np.zeros(len(peaks), np.int64)
    for step in range(1, len(peaks)):
        near = onset[step:] - onset[:-step] < grid.separation
        if not near.any():
            break
        stronger[step:] += near & (score[:-step] >= score[step:])
        stronger[:-step] += near & (score[:-step] < score[step:])
    return np.asarray(peaks[stronger < keep])
