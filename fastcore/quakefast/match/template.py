"""An event's picks in, a template out: short windows at the stations that see it, and their stack over its family.

Times in a template are counted from its first pick. A window is one station and phase, and has a wave for each of the
station's channels.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quakefast.pick.picker import PICK
from quakefast.waveforms.above import Above
from quakefast.waveforms.grid import ROW, Flags, Floats, Grid, Integers, Rows, Samples, whole_rows
from quakefast.waveforms.recorded import P, Sensors
from quakefast.waveforms.records import Records
from quakefast.waveforms.whitening import Whitened


@dataclass(frozen=True)
class Windows:
    """Lengths are for 2 to 12 Hz."""

    length_s: float = 3.0
    lead_s: float = 0.4
    """How long before its pick a window starts."""
    stations: int = 12
    """The stations with the earliest picks have windows. Further ones rarely show a smaller repeat."""
    nearest: int = 12
    """So have the nearest. One that was noisy or off for the first of a family may show the others."""
    longest_s: float = 40.0
    """Where a stack is known to be alike for longer, more windows follow the first, for up to this long."""
    before_s: float = 5.0
    """How long before a station's first window another starts, which must not match. Nearer, the filters ring."""
    lags_s: float = 10.0
    """The span of lags around a match in which the scatter of its correlation is measured."""
    quiet_share: float = 0.05
    """The share of signal that a member is given in a window where its power shows none."""


WINDOWS = Windows()
WINDOW = np.dtype([("station", "<i4"), ("start", "<i8"), ("pick", "<i4")])
"""`start` is in samples. `pick` is a row of the template's picks, or -1 for a window that is on no pick."""
WAVE = np.dtype([("window", "<i8"), ("channel", "<i8"), ("count", "<i8")])
"""A wave has only `count` samples if the next window starts within it."""
UNKNOWN_PHASE = 2


def window_samples(grid: Grid) -> int:
    return grid.samples(WINDOWS.length_s)


def lag_count(grid: Grid) -> int:
    return 64 * math.ceil(grid.samples(WINDOWS.lags_s) / 64)


@dataclass(frozen=True)
class Layout:
    """Where a template's windows lie. They are in order of station."""

    picks: Rows
    windows: Rows
    waves: Rows

    @cached_property
    def start(self) -> Integers:
        """Each wave's first sample."""
        return np.asarray(self.windows["start"][self.waves["window"]])

    @cached_property
    def station_firsts(self) -> Integers:
        return np.flatnonzero(np.diff(self.windows["station"], prepend=-1))

    @cached_property
    def window_firsts(self) -> Integers:
        return np.flatnonzero(np.diff(self.waves["window"], prepend=-1))

    @cached_property
    def above(self) -> "Layout":
        """The same windows on the grid of the octave above."""
        windows, waves = self.windows.copy(), self.waves.copy()
        windows["start"] *= 2
        waves["count"] *= 2
        return Layout(self.picks, windows, waves)

    def by_window(self, values: Samples) -> Floats:
        """Sum the last axis from waves into windows."""
        return np.add.reduceat(values, self.window_firsts, axis=-1, dtype=np.float64)

    def by_station(self, values: Floats) -> Floats:
        """Sum the last axis from windows into stations."""
        return np.add.reduceat(values, self.station_firsts, axis=-1)

    def spread(self, by_station: Flags) -> Flags:
        """Give each window its station's value."""
        return np.repeat(by_station, np.diff(self.station_firsts, append=len(self.windows)), axis=-1)


def lay_out(picks: Rows, expected_s: Floats, grid: Grid, alike_s: tuple[float, float] | None = None) -> Layout:
    """Put a window on each pick, and on the other phase's `expected_s`, which are (station, phase) or NaN.

    With `alike_s`, fill that span with windows at every station, picked or not.
    """
    length, lead = window_samples(grid), grid.samples(WINDOWS.lead_s)
    picks = np.sort(picks, order=["station", "time"])
    by_time = picks["station"][np.argsort(picks["time"], kind="stable")].tolist()
    stations = list(dict.fromkeys([*by_time, *(range(len(grid.stations)) if alike_s else [])]))[: WINDOWS.stations]
    nearest = np.argsort(expected_s[:, P], kind="stable")[: WINDOWS.nearest]
    stations = list({*stations, *nearest[~np.isnan(expected_s[nearest, P])].tolist()})
    windows, waves = list[tuple[int, int, int]](), []
    for station in sorted(stations):
        own = np.flatnonzero(picks["station"] == station)
        times_s = [(picks["time"][row], row) for row in own.tolist()]
        times_s += [(each, -1) for phase, each in enumerate(expected_s[station]) if phase not in picks["phase"][own]]
        starts = sorted((round(time_s * grid.rate_hz) - lead, row) for time_s, row in times_s if not np.isnan(time_s))
        if alike_s:
            first, last = (round(each * grid.rate_hz) for each in alike_s)
            starts = starts or [(first, -1)]
            ends = [start for start, _ in starts[1:]] + [min(last, first + grid.samples(WINDOWS.longest_s))]
            more = [range(start + length, end - lead, length) for (start, _), end in zip(starts, ends, strict=True)]
            starts = sorted(starts + [(start, -1) for each in more for start in each])
        for (start, pick), end in zip(starts, [start for start, _ in starts[1:]] + [math.inf], strict=True):
            waves += [
                (len(windows), each, min(end - start, length)) for each in np.flatnonzero(grid.station == station)
            ]
            windows.append((station, start, pick))
    return Layout(picks, np.array(windows, WINDOW), np.array(waves, WAVE))


def clear_of(layout: Layout, others: Rows, grid: Grid) -> Layout:
    """End each window where another earthquake's wave arrives, or the template would find that one's repeats too.

    `others` are their PICKs, in the layout's own time. A window that starts within such a wave is emptied: within
    half a window of it, or at any time after it if the window is on no pick.
    """
    waves, length, lead = layout.waves.copy(), window_samples(grid), grid.samples(WINDOWS.lead_s)
    for number, (station, start, pick) in enumerate(layout.windows.tolist()):
        arrives = np.rint(others["time"][others["station"] == station] * grid.rate_hz) - lead - start
        earliest = layout.windows["start"][layout.windows["station"] == station].min() - start if pick < 0 else 0
        count = arrives[arrives > earliest - length // 2].min(initial=length)
        own = waves["window"] == number
        waves["count"][own] = waves["count"][own].clip(max=max(int(count), 0))
    return replace(layout, waves=waves)


def before(layout: Layout, grid: Grid) -> Layout:
    """Return windows ahead of each station's first. There is a wave for each of the layout's, but the rest are
    empty."""
    windows, waves = layout.windows.copy(), layout.waves.copy()
    windows["start"] -= grid.samples(WINDOWS.before_s)
    waves["count"] = window_samples(grid) * np.isin(waves["window"], layout.station_firsts)
    return Layout(layout.picks, windows, waves)


def no_onset(station: int, sensors: Sensors) -> Rows:
    """Return what stands for the picks of a stack that correlates and has no onset: a time, and no phase."""
    return np.array([(station, UNKNOWN_PHASE, sensors.channels[station][P][0], 0, np.nan, np.nan)], PICK)


@dataclass(frozen=True)
class Excerpt:
    """The network's waveforms around an event, whose time 0, `time_s`, is at sample `zero`."""

    white: Whitened
    zero: int
    time_s: float

    @classmethod
    def read(cls, records: Records | Above, time_s: float, *layouts: Layout, spare: int = 0) -> "Excerpt":
        starts, grid = np.concatenate([each.windows["start"] for each in layouts]), records.grid
        margin = lag_count(grid) // 2 + ROW // 4 + spare
        zero = margin + grid.samples(WINDOWS.before_s) - int(starts.min())
        count = whole_rows(zero + starts.max() + window_samples(grid) + margin)
        return cls(records.whitened(time_s * grid.rate_hz - zero, count), zero, time_s)


def cut(samples: Samples, zero: int, layout: Layout, length: int) -> Samples:
    """Return a row for each of a layout's waves."""
    steps = np.arange(length)
    return np.asarray(
        samples[layout.waves["channel"][:, None], zero + layout.start[:, None] + steps]
        * (steps < layout.waves["count"][:, None])
    )


@dataclass(frozen=True)
class Stack:
    """Weighted sums over events, a row for each wave. Sums can be added, and one event can be taken out again."""

    level: Samples
    noise: Samples
    """The power in `level` that is noise."""
    excess: Samples
    """The events' power above the noise, in units of it."""
    gain: Floats
    """The noise's power in counts², at the first event that had data."""

    @classmethod
    def of(cls, excerpt: Excerpt, layout: Layout, grid: Grid, flipped: Flags | None = None) -> "Stack":
        """Return one event's. `flipped` marks the windows that are upside down."""
        white, length = excerpt.white, window_samples(grid)
        bins = layout.waves["channel"][:, None], (excerpt.zero + layout.start[:, None] + np.arange(length)) // white.bin
        power, live, level = (
            white.power[bins],
            white.live[bins].all(axis=1),
            cut(white.level, excerpt.zero, layout, length),
        )
        noise = (np.square(level) / power.clip(1)).sum(axis=1)
        weight = np.sqrt(white.signal_share[bins].mean(axis=1) + np.float32(WINDOWS.quiet_share)) * live
        signed = weight if flipped is None else np.where(flipped[layout.waves["window"]], -weight, weight)
        inside = np.arange(length) < layout.waves["count"][:, None]
        excess = ((power - 1) * inside).sum(axis=1).clip(0) / np.float32(length) * live
        return cls(level * signed[:, None], noise * weight**2, excess, live * white.noise[layout.waves["channel"]])

    def __add__(self, other: "Stack") -> "Stack":
        return Stack(
            self.level + other.level,
            self.noise + other.noise,
            self.excess + other.excess,
            np.where(self.gain > 0, self.gain, other.gain),
        )

    def __sub__(self, other: "Stack") -> "Stack":
        rest = Stack(
            self.level - other.level, self.noise - other.noise, (self.excess - other.excess).clip(0), self.gain
        )
        # Where this event was the only one, rounding is all that is left.
        return replace(rest, level=rest.level * (_energy(rest.level) > 1e-2 * _energy(other.level))[:, None])

    @cached_property
    def share(self) -> Samples:
        """The share of each wave's power that is signal."""
        return np.asarray((1 - self.noise / _energy(self.level).clip(1e-12)).clip(0, 1) * self.level.any(axis=1))

    @cached_property
    def typical(self) -> float:
        """The excess of its stronger waves."""
        return max(float(np.quantile(self.excess, 0.75)), 1e-6)

    @cached_property
    def waves(self) -> Samples:
        """The matched filter: each wave, weighted by how surely it is known and by how well a weak repeat shows it."""
        weight = self.share * self.excess / (self.excess + self.typical)
        count = np.count_nonzero(self.level, axis=1)
        return np.asarray(self.level * np.sqrt(weight * count / _energy(self.level).clip(1e-12))[:, None], np.float32)


def _energy(rows: Samples) -> Samples:
    sums: Samples = np.einsum("ri,ri->r", rows, rows)
    return sums


@dataclass
class Template:
    layout: Layout
    origin: np.void
    """An ORIGIN, with its time counted from the first pick."""
    from_stack: bool
    """Whether the picks and origin are those of a stack, and not of one event."""
    stack: Stack
    above: Stack
    """Its stack in the octave above the band."""
    ahead: Samples
    """Its first member's waves in the windows `before` its own."""
    examples: list[tuple[float, Samples]] = field(default_factory=list)
    """The times and levelled waves of its first few members."""

    @property
    def located(self) -> bool:
        return not np.isnan(self.origin["latitude"])


def ahead_of(excerpt: Excerpt, layout: Layout, grid: Grid) -> Samples:
    return Stack.of(excerpt, before(layout, grid), grid).level.astype(np.float32)


def above_of(records: Records, time_s: float, layout: Layout, flipped: Flags | None = None) -> Stack:
    return Stack.of(Excerpt.read(records.above, time_s, layout.above), layout.above, records.above.grid, flipped)


def without(template: Template, excerpt: Excerpt, grid: Grid) -> Stack:
    """Return a template's stack less one of its members, whose own noise would otherwise match itself."""
    layout = template.layout
    products = (Stack.of(excerpt, layout, grid).level * template.stack.level).sum(axis=1)
    # A reversed station was stacked the right way up.
    return template.stack - Stack.of(
        excerpt, layout, grid, layout.spread(layout.by_station(layout.by_window(products)) < 0)
    )
