"""A family's detections in, its final stack and each member's times and size out."""

from dataclasses import dataclass

import numpy as np

from quakefast.refine import whitening
from quakefast.refine.grid import Floats, Grid, Samples
from quakefast.refine.matching import best_lag
from quakefast.refine.onsets import phases
from quakefast.refine.records import Records, advance
from quakefast.refine.scanning import Peaks
from quakefast.refine.stacking import MOST_STACKED, Stack, Template, gram, relative_sizes, stack_frames, undisturbed
from quakefast.refine.whitening import Whitened, scaled, tick_sums

PHASES = "PS"
# `own` says that the phase was timed by itself. Otherwise it has the stack's time, moved as the whole network was.
ARRIVAL = np.dtype(
    [
        ("event", "<i8"),
        ("station", "<i8"),
        ("phase", "<i8"),
        ("time", "<f8"),
        ("own", "?"),
        ("correlation", "<f4"),
        ("amplitude", "<f4"),
        ("snr", "<f4"),
    ]
)
# A phase is timed by itself when it correlates this many standard deviations above chance.
_TIMED_ALONE = 5.0
_PHASE_CELLS = 3


@dataclass(frozen=True)
class Measured:
    """`start` is that of the event's frame, and `best_match` a row of the family's detections, or -1."""

    start: float
    time: float
    size: float
    best_match: int
    correlation: float
    arrivals: np.ndarray[tuple[int], np.dtype[np.void]]


class FamilyStack:
    """The stack of a family's clearest members, those of the sweep included."""

    def __init__(self, records: Records, found: Template, members: Peaks, *, fixed: bool) -> None:
        grid = self.grid = records.grid
        self.records, self.starts, self._fixed = records, members["onset"] - grid.lead, fixed
        gaps = np.diff(self.starts, prepend=-np.inf, append=np.inf)
        # Frames that hold another member would stack into a train of events.
        apart = np.minimum(gaps[:-1], gaps[1:]) > grid.frame // 2
        restack = not fixed and np.count_nonzero(apart) > 1
        order = np.argsort(-members["score"], kind="stable")
        self.core = (order[apart[order]] if restack else order)[:MOST_STACKED].tolist()
        # One filter for all members, or their sizes would follow the noise.
        self.gains = np.zeros_like(records.gains(self.starts[0]))
        for row in reversed(self.core):
            own = records.gains(self.starts[row])
            self.gains = np.where(own.any(axis=1, keepdims=True), own, self.gains)
        frames = [self._frame(self.starts[row]) for row in self.core]
        self.stack = stack_frames(frames, grid, found.onsets) if restack else None
        self.restacked = bool(self.stack and not np.isnan(self.stack.template.onsets).all())
        self.template = self.stack.template if self.stack and self.restacked else found
        self.picks = phases(
            self.template.stack * self.template.share.any(axis=1, keepdims=True), self.template.onsets, grid
        )
        # A template that was moved may have an onset beyond its frame, where there is nothing to measure.
        self.picks[self.picks >= grid.frame] = np.nan
        self._energy = tick_sums(np.square(self.template.stack), grid) * self.template.share**2
        self._core_white, self._core_trust = map(np.concatenate, zip(*map(self._screened, frames), strict=True))
        products = self._products(self._core_white, self._core_trust, self._core_white, self._core_trust)
        self._own_products = np.maximum(np.diag(products), 1e-30)
        self._sizes = relative_sizes(products) if len(frames) > 1 else np.ones(1)

    def _screened(self, frame: Whitened) -> tuple[Samples, Samples]:
        trust = undisturbed(frame, self.template, self.grid)
        return scaled(frame.white, trust)[None], trust[None]

    def _products(self, white: Samples, trust: Samples, other_white: Samples, other_trust: Samples) -> Floats:
        return gram(white, other_white, self.template.share, trust, other_trust, self._energy)

    def _frame(self, start: float) -> Whitened:
        return self.records.frame(start, self.gains)

    def _counts(self, start: float) -> Samples:
        samples = self.records.read(round(start), self.grid.frame)
        moved = np.fft.irfft(np.fft.rfft(np.nan_to_num(samples)) * advance(start - round(start), self.grid.frame))
        return np.asarray(moved, np.float32)

    def waveform(self) -> Samples:
        """Return the stack band-passed but not whitened, in the counts of its largest member."""
        if self._fixed:
            return self._unwhitened()
        if not (self.stack and self.restacked):
            return self._counts(self.starts[self.core[0]])
        parts = (
            scaled(self._counts(self.starts[row]), each)
            for row, each in zip(self.core, self.stack.weights, strict=True)
        )
        return np.asarray(sum(parts), np.float32)

    def _unwhitened(self) -> Samples:
        """Return the template alone, at the size of the clearest member, whose own record holds its neighbours too."""
        wave, frame = scaled(self.template.stack, self.template.share), self._frame(self.starts[self.core[0]])
        size = np.sum(wave * frame.white) / max(np.sum(wave * self.template.stack), 1e-30)
        band = whitening.response(np.ones((len(wave), 2), np.float32), self.grid, self.grid.frame)
        gains = np.divide(band / band.max(axis=1)[:, None], self.gains, np.zeros_like(band), where=self.gains > 0)
        return np.asarray(np.fft.irfft(np.fft.rfft(size * wave) * gains), np.float32)

    def measure(self, row: int) -> Measured:
        """Measure one of the members."""
        start = float(self.starts[row])
        frame, wave, kept = self._frame(start), self.template.filter, 1.0
        if self.stack and self.restacked and row in self.core:
            wave, kept = _without(self.stack, self.core.index(row), frame)
        size, best, correlation = self._size(row, frame)
        lag = 0.0
        if len(self.core) > 1:
            lag = best_lag((whitening.spectrum(frame.level) * whitening.spectrum(wave).conj()).sum(axis=0), -1, 1)
        arrivals, time = self._arrivals(start, frame, wave, lag, kept)
        return Measured(start + lag * kept, time, size, best, correlation, arrivals)

    def _size(self, row: int, frame: Whitened) -> tuple[float, int, float]:
        """Fit the event to the other members of the stack, which do not share its noise."""
        if len(self.core) == 1:
            return 1.0, -1, np.nan
        screened = self._screened(frame)
        products, own = self._products(*screened, self._core_white, self._core_trust)[0], self._own_products
        others = np.array(self.core) != row
        weights = others * self._sizes / own
        size = (products * weights).sum() / (weights * self._sizes).sum()
        if self._fixed:
            # The members' frames hold each other, and only the template is one event.
            alone = self.template.stack[None], np.ones_like(screened[1])
            size = self._products(*screened, *alone)[0, 0]
        scale = max(float(self._products(*screened, *screened)[0, 0]), 1e-30)
        correlations = np.where(others, products / np.sqrt(own * scale), -np.inf)
        best = int(correlations.argmax())
        return float(size) if size > 0 else np.nan, self.core[best], min(float(correlations[best]), 1.0)

    def _arrivals(
        self, start: float, frame: Whitened, wave: Samples, lag: float, kept: float
    ) -> tuple[np.ndarray[tuple[int], np.dtype[np.void]], float]:
        grid, rows, times = self.grid, [], []
        counts = self.records.read(round(start), grid.frame)
        for station, phase in zip(*np.nonzero(~np.isnan(self.picks.T)), strict=True):
            pick, first_pick = int(self.picks[phase, station]), int(np.nanmin(self.picks[:, station]))
            stop = min(pick + _PHASE_CELLS * grid.cell, grid.frame)
            if phase == 0 and self.picks[1, station] < stop:
                stop = int(self.picks[1, station])
            window = slice(max(pick - grid.tick // 2, 0), stop)
            ticks = slice(window.start // grid.tick, (stop - 1) // grid.tick + 1)
            channels = np.flatnonzero((grid.station == station) & frame.live[:, ticks].all(axis=1))
            own, step, correlation = False, 0.0, np.nan
            if len(channels) and len(self.core) > 1:
                step, correlation = _phase_lag(frame.white[channels], wave[channels], window, lag, grid)
                freedom = (window.stop - window.start) * grid.band_share[channels].sum()
                own = bool(correlation * np.sqrt(freedom) >= _TIMED_ALONE)
            times.append(start + pick + (step if own else lag) * kept)
            if len(channels):
                signal = counts[channels, pick:stop]
                noise = counts[channels, max(first_pick - 5 * grid.cell, 0) : max(first_pick - grid.cell, 0)]
                noise = noise[~np.isnan(noise)].astype(np.float64)
                snr = (
                    np.sqrt(np.square(signal, dtype=np.float64).mean() / np.square(noise).mean())
                    if noise.any()
                    else np.nan
                )
                rows.append((0, station, phase, times[-1], own, correlation, np.abs(signal).max(), snr))
        return np.array(rows, ARRIVAL), min(times)


def _without(stack: Stack, member: int, frame: Whitened) -> tuple[Samples, float]:
    """Return the filter without one member, and the others' share, which scales a lag from them to one from all."""
    whole = stack.template.filter
    part = scaled(frame.white, stack.weights[member] * stack.gain)
    fraction = stack.weights[member] * np.float32(stack.amplitudes[member] / stack.amplitudes.max())
    return whole - part, float(np.clip(1 - (fraction * stack.template.energy).sum(), 0, 1))


def _phase_lag(data: Samples, wave: Samples, window: slice, lag: float, grid: Grid) -> tuple[float, float]:
    """Return the lag and the correlation of one phase, within half a tick of the network's lag."""
    size, reach = 2 * _PHASE_CELLS * grid.cell, max(grid.tick // 2, 2)
    first = max(window.start - grid.cell, 0)
    part = np.zeros((len(wave), size), np.float32)
    part[:, window.start - first : window.stop - first] = wave[:, window]
    spectrum = (np.fft.rfft(data[:, first : first + size], size) * np.fft.rfft(part).conj()).sum(axis=0)
    # The next cycle correlates nearly as well, so it has to be clearly better to be believed.
    step = lag + best_lag(spectrum * advance(lag, size), -reach, reach, prior=0.3)
    energy: Floats = np.square(part, dtype=np.float64).sum() * np.square(data[:, window], dtype=np.float64).sum()
    value = np.fft.irfft(spectrum * advance(step, size))[0]
    return step, float(min(value / np.sqrt(energy), 1)) if energy > 0 else np.nan
