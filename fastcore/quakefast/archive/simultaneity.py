"""Stations and a span of time in, how nearly they record one waveform at one instant out.

A calibration or a fault of the telemetry can take any shape, and be too smooth or too small for one channel to tell
it from an earthquake. But ground motion takes time to travel, and each site gives it another shape. Sensors so close
that it does not are known by their noise, which they share too.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quakefast.archive.channels import station_of
from quakefast.archive.conditioning import condition
from quakefast.archive.filters import longest_reach_s
from quakefast.archive.index import load_sources
from quakefast.archive.liveness import live_traces
from quakefast.archive.reading import ChannelReader
from quakefast.archive.selection import spans_of
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS

Samples = NDArray[np.float64]

_SAMPLES_A_CYCLE = 3
# Waveforms are compared where their power, averaged over this share of a spectrogram window, is this many times the
# median, or else where it is near its peak.
_SMOOTHING_SHARE = 1 / 6
_LOUD = 2.5
_NEAR_PEAK = 0.8
# A ringing waveform also resembles itself a few cycles late, but less than it does at the right delay. Noise can make
# a wrong delay better, by this share of what it takes from the correlation.
_DELAY_SLACK = 0.7
# Whitening raises no frequency by more than the inverse of this, so what the filter took out stays out.
_QUIETEST = 1 / 30
# A sine keeps this share of its peak power for so many spectrogram windows, and this share of that power lies within
# a quarter of a cycle in the smoothing time of its frequency.
_STEADY = 0.7
_SINE_WINDOWS = 1.5
_PURE = 0.85
_LINE_WIDTH = 1 / 4
_MOST_STATIONS = 4
# Two stations alone may fall short of a perfect correlation by this share of what three may.
_TWO_ALONE = 1 / 3
_NOISE_SAMPLES = 7
_SHARED_NOISE = 0.3


class _Motion(NamedTuple):
    """A station's loudest channel as it is, which shows a large glitch, and its whitened motion, for a small one."""

    channel: str
    plain: Samples
    whitened: Samples


class Simultaneity:
    """Compares the stations of a run, each channel in its own band. `window_s` is the spectrogram window."""

    def __init__(self, archive: Path, bands_hz: Mapping[str, Sequence[float]], window_s: float) -> None:
        self._archive, self._window_s = archive, window_s
        self._bands_hz = {channel: (low, high) for channel, (low, high) in sorted(bands_hz.items())}
        self._interval_ns = Fraction(round(SECOND_NS / _SAMPLES_A_CYCLE / max(band[1] for band in bands_hz.values())))
        self._smoothing = max(round(window_s * _SMOOTHING_SHARE * SECOND_NS / self._interval_ns), 1)
        self._channels: dict[str, list[str]] = defaultdict(list)
        for channel in self._bands_hz:
            self._channels[station_of(channel)].append(channel)
        self._opened: dict[str, tuple[coverage.Runs, ChannelReader]] = {}
        self._shares_noise: dict[tuple[str, str], bool] = {}
        self._humming: dict[str, bool] = {}

    def coherence(self, stations: Sequence[str], start_ns: int, end_ns: int, least: float) -> float:
        """Return the lowest correlation of the first station with others, or 0 if that does not mark a glitch.

        `stations` are those that saw the signal clearly, best first. All that are asked must reach `least`. Two can
        be alike by chance, so they need a third from the rest of the network, or else to be far more alike.
        """
        others = (station for station in self._channels if station not in stations and self._has_data(station, end_ns))
        ours, found = self._station(stations[0], start_ns, end_ns), list[float]()
        # Each digitiser starts its calibration sine at a phase of its own.
        if _is_sine(ours.plain, self._smoothing) and not self._hums(ours.channel):
            return 1
        for station in chain(stations[1:], islice(others, _MOST_STATIONS)):
            theirs = self._station(station, start_ns, end_ns)
            value = max(
                _same_instant(ours.plain, theirs.plain, self._smoothing),
                _same_instant(ours.whitened, theirs.whitened, self._smoothing),
            )
            if value < least and station in stations:
                return 0
            if value >= least and not self._are_together(ours.channel, theirs.channel):
                found.append(value)
            if len(found) == _MOST_STATIONS - 1:
                break
        return min(found) if len(found) > 1 or (found and 1 - found[0] <= _TWO_ALONE * (1 - least)) else 0

    def _has_data(self, station: str, time_ns: int) -> bool:
        return any(coverage.holds(self._open(channel)[0], np.array(time_ns)) for channel in self._channels[station])

    def _open(self, channel: str) -> tuple[coverage.Runs, ChannelReader]:
        if channel not in self._opened:
            sources = load_sources(self._archive, channel)
            self._opened[channel] = coverage.union([spans_of(sources)]), ChannelReader(channel, sources)
        return self._opened[channel]

    def _read(self, channel: str, start_ns: int, end_ns: int) -> Samples:
        """Return band-passed samples on the common grid, with zeros where the channel is not live."""
        band_hz = self._bands_hz[channel]
        first, stop = (math.ceil(time_ns / self._interval_ns) for time_ns in (start_ns, end_ns))
        pad_ns = round((longest_reach_s(band_hz) + self._window_s) * SECOND_NS)
        samples = np.zeros(stop - first)
        for trace in live_traces(self._open(channel)[1].read(start_ns - pad_ns, end_ns + pad_ns), self._window_s):
            part = condition(trace, band_hz, self._interval_ns, first, stop)
            samples[part.first - first :][: len(part.samples)] = part.samples.astype(np.float64) / part.scale
        return samples

    def _station(self, station: str, start_ns: int, end_ns: int) -> _Motion:
        rows = np.array([self._read(channel, start_ns, end_ns) for channel in self._channels[station]])
        loudest = int(np.argmax([_loudness(row, self._smoothing).max() for row in rows]))
        whitened = _strongest_direction(_whitened(rows, self._smoothing), self._smoothing)
        return _Motion(self._channels[station][loudest], rows[loudest], whitened)

    def _are_together(self, one: str, other: str) -> bool:
        if (one, other) not in self._shares_noise:
            values = [
                _correlation(self._read(one, *span), self._read(other, *span)) for span in self._usual(one, other)
            ]
            self._shares_noise[one, other] = bool(np.median([each for each in values if each] or 0) > _SHARED_NOISE)
        return self._shares_noise[one, other]

    def _hums(self, channel: str) -> bool:
        """Say whether a channel often holds a sine, as one beside a machine does. Earthquakes are found through it."""
        if channel not in self._humming:
            sines = [_is_sine(self._read(channel, *span), self._smoothing) for span in self._usual(channel, channel)]
            self._humming[channel] = sum(sines) > 1
        return self._humming[channel]

    def _usual(self, one: str, other: str) -> Iterator[tuple[int, int]]:
        """Yield a few short spans, spread over all that both channels recorded."""
        ours, theirs = self._open(one)[0], self._open(other)[0]
        edges = np.unique(np.concatenate([ours, theirs]))
        ends = np.cumsum(np.diff(edges) * (coverage.holds(ours, edges) & coverage.holds(theirs, edges))[:-1])
        for part in range(_NOISE_SAMPLES):
            passed_ns = int(ends[-1]) * (2 * part + 1) // (2 * _NOISE_SAMPLES)
            row = ends.searchsorted(passed_ns)
            start_ns = int(edges[row + 1] - (ends[row] - passed_ns))
            yield start_ns, start_ns + round(5 * self._window_s * SECOND_NS)


def _is_sine(samples: Samples, smoothing: int) -> bool:
    """Say whether the loudest part is one frequency at one size for a long time. Ground motion dies away."""
    power = _loudness(samples, 2 * smoothing)
    steady = power > _STEADY * power.max()
    if np.count_nonzero(steady) < _SINE_WINDOWS * smoothing / _SMOOTHING_SHARE:
        return False
    spectrum = np.abs(np.fft.rfft(samples * steady)) ** 2
    near = np.abs(np.arange(len(spectrum)) - spectrum.argmax()) <= _LINE_WIDTH * len(samples) / smoothing
    return bool(spectrum[near].sum() > _PURE * spectrum.sum())


def _whitened(rows: Samples, segment: int) -> Samples:
    """Give the noise of each row a flat spectrum of one height, with no shift of phase."""
    out, count = np.zeros_like(rows), rows.shape[1]
    for row, samples in enumerate(rows):
        segments = sliding_window_view(samples, min(segment, count))[:: max(segment // 2, 1)]
        segments = segments[segments.all(axis=1)]
        if len(segments):
            spectra = np.fft.rfft(segments * np.hanning(segments.shape[1] + 2)[1:-1])
            noise = np.sort(np.abs(spectra), axis=0)[len(segments) // 2]
            noise = np.interp(np.fft.rfftfreq(count), np.fft.rfftfreq(segments.shape[1]), noise)
            out[row] = np.fft.irfft(np.fft.rfft(samples) / np.maximum(noise, _QUIETEST * noise.max()), count)
    return np.where(rows == 0, 0, out)


def _strongest_direction(rows: Samples, smoothing: int) -> Samples:
    """Add up the rows, each by its share in the loudest one. A weak glitch on all components then stands out."""
    loudness = np.array([_loudness(row, smoothing) for row in rows])
    loudest = loudness.max(axis=1).argmax()
    reference = rows[loudest] * _loud(loudness[loudest])
    return np.asarray((rows * (rows * reference).sum(axis=1)[:, None]).sum(axis=0))


def _same_instant(one: Samples, other: Samples, smoothing: int) -> float:
    """Return the size of the correlation where the two are loud, or 0 if a delay between them would make it better."""
    loud = _loud((_loudness(one, smoothing) + _loudness(other, smoothing)) / 2)
    one, other = one * loud, other * loud
    delayed = sliding_window_view(np.pad(other, smoothing), len(other))
    products = np.abs((delayed * one).sum(axis=1))
    value = _correlation(one, other)
    return value if products[smoothing] >= (1 - _DELAY_SLACK * (1 - value) - 1e-3) * products.max() else 0


def _loud(loudness: Samples) -> NDArray[np.bool_]:
    return np.asarray(loudness > min(_LOUD, _NEAR_PEAK * loudness.max()))


def _loudness(samples: Samples, smoothing: int) -> Samples:
    """Return the running mean of the power, as a multiple of its median."""
    sums = np.cumsum(np.pad(samples * samples, (smoothing // 2 + 1, (smoothing - 1) // 2)))
    power = sums[smoothing:] - sums[:-smoothing]
    live = np.sort(power[power > 0])
    return power / live[len(live) // 2] if len(live) else power


def _correlation(one: Samples, other: Samples) -> float:
    scale = math.sqrt((one * one).sum()) * math.sqrt((other * other).sum())
    return abs(float((one * other).sum())) / scale if scale else 0
