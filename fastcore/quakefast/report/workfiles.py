"""All that the report takes from files under `work/`: stacks, waveforms, the threshold, and when stations were live."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakefast.align.station import FORMAT as CLUSTERS
from quakefast.refine.grid import Floats, Samples
from quakefast.refine.records import Records
from quakefast.refine.results import Catalogue
from quakefast.storage import workfile
from quakefast.timing.coverage import Runs

MOST_STATIONS = 12
# The vertical is shown unless it is less clear than this, as a share of the station's clearest channel.
_VERTICAL_SHARE = 0.6
_WHITENING_TAPS = 24


@dataclass(frozen=True)
class Stack:
    """The part of a family's stack that is shown: one channel a station, in order of arrival."""

    channels: list[str]
    samples: Samples
    picks_s: Floats
    """P and S for each channel, from the first sample, or NaN."""
    whitening: Floats
    """For each channel, one side of a symmetric filter that flattens the noise around the family's first event."""
    rows: list[int]
    first: int


@dataclass(frozen=True)
class Cut:
    """An event's samples. `zero_ns` is the instant that lines up with the stack's first, and `start_ns` its own."""

    samples: Samples
    start_ns: int
    zero_ns: int


class Workfiles:
    def __init__(self, catalogue: Path, waveforms: Sequence[Path], clusters: Sequence[Path]) -> None:
        self._catalogue, self._records = Catalogue(catalogue), Records(waveforms)
        self._grid = grid = self._catalogue.grid
        self._names = [each.name for each in grid.components]
        self.rate_hz, self.threshold = grid.rate_hz, self._catalogue.threshold
        self.background_days = self._catalogue.background_days
        events = self._catalogue.events
        self._first_starts = events["start"][np.unique(events["family"], return_index=True)[1]]
        files = [workfile.Reader(path, CLUSTERS) for path in clusters]
        self.live_ns: dict[str, Runs] = {file.meta["station"]: file.read("runs") * grid.lag_ns for file in files}

    def stack(self, family: int) -> Stack:
        """Families count from 1, as in the tables."""
        grid, whole, picks = self._grid, self._catalogue.stack(family - 1), self._catalogue.picks(family - 1)
        onsets = np.fmin(*picks)
        onset = int(np.fmin.reduce(onsets, initial=grid.lead if np.isnan(onsets).all() else np.inf))
        stations = [each for each in np.argsort(onsets, kind="stable") if whole[grid.station == each].any()]
        stations = stations[:MOST_STATIONS]
        first = max(onset - grid.span // 3, 0)
        stop = min(int(np.fmax.reduce(picks[:, stations], axis=None, initial=onset)) + grid.span, grid.frame)
        gains = self._records.gains(self._first_starts[family - 1]).astype(np.float64)
        # A channel that was dead at the first event is left as it is.
        gains[~gains.any(axis=1)] = 1
        power = np.fft.irfft(np.fft.rfft(whole) * gains) ** 2
        clarity = np.sqrt(power[:, onset:stop].sum(axis=1) / np.maximum(power[:, :onset].sum(axis=1), 1e-300))
        clarity /= [_VERTICAL_SHARE if name.endswith("Z") else 1 for name in self._names]
        rows = [int(np.where(grid.station == station, clarity, -1).argmax()) for station in stations]
        picks_s = (picks[:, stations].T - first) / self.rate_hz
        taps = np.fft.irfft(gains[rows])[:, :_WHITENING_TAPS] * np.hanning(2 * _WHITENING_TAPS + 1)[_WHITENING_TAPS:-1]
        names = [self._names[row] for row in rows]
        return Stack(names, whole[rows, first:stop], picks_s, taps / taps[:, :1], rows, first)

    def event(self, event_id: int, stack: Stack) -> Cut:
        zero = float(self._catalogue.events["start"][event_id - 1]) + stack.first
        samples = self._records.read(round(zero), stack.samples.shape[1])[stack.rows]
        return Cut(samples, self._grid.time_ns(round(zero)), self._grid.time_ns(zero))

    def fingerprinted(self, channel: str, time_ns: int) -> Samples:
        """Return the samples of the fingerprint that starts at this time, and as many before and after."""
        first = round(time_ns / self._grid.interval_ns) - self._grid.span
        return self._records.read(first, 3 * self._grid.span)[[self._names.index(channel)]]
