"""An event's time and its template in, its arrivals, its size and its likeness to the rest of its family out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quakefast.match.evidence import weigh
from quakefast.match.template import WINDOWS, Excerpt, Stack, Template, cut, window_samples, without
from quakefast.pick.picker import PICK
from quakefast.waveforms.grid import Floats, Rows, Samples
from quakefast.waveforms.recorded import P
from quakefast.waveforms.records import Records
from quakefast.waveforms.scoring import peak_between_samples

ARRIVAL = np.dtype([*PICK.descr, ("own", "?"), *((name, "<f4") for name in ("correlation", "amplitude", "snr"))])
"""`own` marks a wave that shows and is timed by itself. The others have the template's time."""


@dataclass(frozen=True)
class Measures:
    """Lengths are for 2 to 12 Hz."""

    own_correlation: float = 0.7
    """A window that correlates this well is timed by itself, within `own_reach_s` of the network's time."""
    own_reach_s: float = 0.12
    missed_first_s: float = 0.3
    amplitude_s: float = 4.0
    """An arrival's amplitude is taken in this long after it, and the noise in `noise_s` before the station's first."""
    noise_s: float = 5.0
    clear_snr: float = 3.0
    """Above this, size is the ratio of amplitudes. Below it, noise would add to that, and the template is fitted."""
    odd_size: float = 0.25
    """A station whose size is this far from the median's, in log10, is left out."""


MEASURES = Measures()
# An excerpt fades in over its first bins.
_EDGE_BINS = 4


@dataclass(frozen=True)
class Measured:
    arrivals: Rows
    log_size: float
    """log10 of its amplitude over that of the template's members together."""
    best_match_s: float
    correlation: float


def measure(
    records: Records,
    template: Template,
    time_s: float,
    picks: Rows | None,
    predicted: Rows,
    further: Callable[[Rows], Rows],
    *,
    stacked: bool,
) -> Measured:
    """`picks` are the event's own, if it has any. A `stacked` event is compared with the rest of the stack.

    The first of the `predicted` P waves is added if it comes before them all. The event's time then does not depend on
    whether its nearest station happened to show P. Without `picks`, `further` makes some, given the arrivals so far.
    """
    grid, layout, length = records.grid, template.layout, window_samples(records.grid)
    excerpt = Excerpt.read(records, time_s, layout)
    own, level = Stack.of(excerpt, layout, grid), cut(excerpt.white.level, excerpt.zero, layout, length)
    others = [(other_s, waves) for other_s, waves in template.examples if abs(other_s - time_s) > 1 / grid.rate_hz]
    stack = without(template, excerpt, grid) if stacked and others else template.stack
    found = weigh(excerpt.white, layout, stack.waves, np.array([excerpt.zero]), 1, grid, one_is_enough=True)
    norms = np.sqrt(
        layout.by_window(np.square(level).sum(axis=1)) * layout.by_window(np.square(stack.waves).sum(axis=1))
    )
    correlations = found.correlation[0] / np.where((norms > 0) & bool(others), norms, np.nan)

    arrivals = _carried(template, time_s, found.traces[0], correlations, norms, excerpt, records)
    if picks is not None:
        # Its family's other times count for nothing in its origin, and hold only if it is one of the stack.
        arrivals["residual_s"] = np.nan
        arrivals = _with_picks(arrivals[: None if stacked and others else 0], picks)
    arrivals = np.concatenate([arrivals, _unpicked_first(predicted, arrivals, excerpt, records)])
    if picks is None:
        arrivals = _with_picks(arrivals, further(arrivals))
    for window in np.flatnonzero(layout.windows["pick"] >= 0):
        pick = layout.picks[layout.windows["pick"][window]]
        arrivals["correlation"][(arrivals["station"] == pick["station"]) & (arrivals["phase"] == pick["phase"])] = (
            correlations[window]
        )
    _measure_amplitudes(records, arrivals)

    likeness = [(_correlation(own.level, waves), other_s) for other_s, waves in others]
    correlation, best_match_s = max(likeness, default=(np.nan, np.nan))
    return Measured(arrivals, _log_size(excerpt, template, stack, own, arrivals), best_match_s, correlation)


def _arrivals(picks: Rows, *, own: bool) -> Rows:
    arrivals = np.empty(len(picks), ARRIVAL)
    arrivals[list(PICK.names or ())], arrivals["own"], arrivals["correlation"] = picks, own, np.nan
    return arrivals


def _with_picks(arrivals: Rows, picks: Rows) -> Rows:
    picked = np.isin(3 * arrivals["station"] + arrivals["phase"], 3 * picks["station"] + picks["phase"])
    return np.concatenate([_arrivals(picks, own=True), arrivals[~picked]])


def _carried(
    template: Template,
    time_s: float,
    traces: Samples,
    correlations: Floats,
    norms: Floats,
    excerpt: Excerpt,
    records: Records,
) -> Rows:
    """Return the template's picks at the stations that have data, moved to this event, and each timed if it shows."""
    layout, grid = template.layout, records.grid
    arrivals, windows = _arrivals(layout.picks, own=False), np.flatnonzero(layout.windows["pick"] >= 0)
    middle, reach = traces.shape[1] // 2, max(grid.samples(MEASURES.own_reach_s), 1)
    lags = peak_between_samples(traces[windows].astype(np.float64), middle - reach, middle + reach)
    peaks = np.einsum("wl,wl->w", traces[windows], np.sinc(np.arange(traces.shape[1]) - lags[:, None])) / norms[
        windows
    ].clip(1e-9)
    rows = layout.windows["pick"][windows]
    # Upside down, a wave matches itself fairly well half a cycle away.
    shows = (peaks >= MEASURES.own_correlation) & (correlations[windows] > -MEASURES.own_correlation / 2)
    shows &= ~np.isnan(arrivals["uncertainty_s"][rows])
    correlations[windows[shows]], arrivals["own"][rows[shows]] = peaks[shows].clip(max=1), True
    for name in "time", "residual_s":
        arrivals[name][rows[shows]] += (lags[shows] - middle) / grid.rate_hz
    for name in "uncertainty_s", "residual_s":
        arrivals[name][~arrivals["own"]] = np.nan
    live = excerpt.white.live
    bins = (
        ((excerpt.zero + arrivals["time"] * grid.rate_hz) // excerpt.white.bin)
        .astype(np.int64)
        .clip(0, live.shape[1] - 1)
    )
    arrivals["time"] += time_s
    return np.asarray(arrivals[live[arrivals["channel"], bins]])


def _unpicked_first(predicted: Rows, arrivals: Rows, excerpt: Excerpt, records: Records) -> Rows:
    grid, live = records.grid, excerpt.white.live
    early = predicted[predicted["time"] < arrivals["time"].min(initial=np.inf) - MEASURES.missed_first_s * grid.scale]
    early = early[~np.isin(early["station"], arrivals["station"][arrivals["phase"] == P])]
    bins = (excerpt.zero + (early["time"] - excerpt.time_s) * grid.rate_hz) // excerpt.white.bin
    early = early[live[early["channel"], bins.astype(np.int64).clip(_EDGE_BINS, live.shape[1] - 1)]]
    return _arrivals(np.sort(early, order="time")[:1], own=False)


def _measure_amplitudes(records: Records, arrivals: Rows) -> None:
    grid = records.grid
    if not len(arrivals):
        return
    lead, after, before = (grid.samples(each) for each in (WINDOWS.lead_s, MEASURES.amplitude_s, MEASURES.noise_s))
    at = np.rint(arrivals["time"] * grid.rate_hz).astype(np.int64)
    first = int(at.min()) - lead - before
    samples = records.read(first, int(at.max()) + after - first).astype(np.float64)
    for arrival, start in zip(arrivals, at - first, strict=True):
        row, earliest = samples[arrival["channel"]], at[arrivals["station"] == arrival["station"]].min() - first - lead
        signal, noise = (
            each[~np.isnan(each)] for each in (row[start : start + after], row[earliest - before : earliest])
        )
        arrival["amplitude"] = np.abs(signal).max() if len(signal) else np.nan
        arrival["snr"] = np.sqrt(np.mean(signal**2) / np.mean(noise**2)) if len(signal) and noise.any() else np.nan


def _log_size(excerpt: Excerpt, template: Template, stack: Stack, own: Stack, arrivals: Rows) -> float:
    """Fit the stations together, without any that disagrees with the rest, as one whose gain has changed does."""
    white, layout, waves = excerpt.white, template.layout, stack.waves
    counts = cut(white.level * np.sqrt(np.repeat(white.power, white.bin, axis=1)), excerpt.zero, layout, waves.shape[1])
    # Each wave's power in an event of size 1, in units of this event's noise, and its product with the filter.
    power = template.stack.excess * template.stack.gain / np.where(own.gain > 0, own.gain, np.inf)
    unit = np.sqrt(power * np.count_nonzero(stack.level, axis=1) * np.square(waves).sum(axis=1) * stack.share)
    rows = np.array([(counts * waves).sum(axis=1), unit, own.excess, power]) * (power > 0)
    fitted, unit, power, unit_power = layout.by_station(layout.by_window(rows))
    stations = layout.windows["station"][layout.station_firsts]
    clear = np.isin(stations, arrivals["station"][arrivals["snr"] >= MEASURES.clear_snr])
    with np.errstate(all="ignore"):
        ratios = np.where(clear, np.sqrt(power / unit_power), np.abs(fitted) / unit)
    if not (known := np.isfinite(ratios) & (ratios > 0) & (unit > 0)).any():
        return np.nan
    sizes, weights = np.log10(ratios[known]), np.sqrt(unit[known])
    off = np.abs(sizes - np.median(sizes))
    usual = off <= max(MEASURES.odd_size, np.median(off))
    return float(np.log10(np.average(10 ** sizes[usual], weights=weights[usual])))


def _correlation(one: Samples, other: Samples) -> float:
    both = one.any(axis=1) & other.any(axis=1)
    one, other = one[both].astype(np.float64), other[both].astype(np.float64)
    return float((one * other).sum() / np.sqrt((one**2).sum() * (other**2).sum())) if both.any() else np.nan
