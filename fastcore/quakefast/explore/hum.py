"""A channel's waveforms in; sampled spectra, their persistent narrow peaks and a band that avoids them out.

Narrow-band noise repeats, so its fingerprints crowd out those of earthquakes (paper, section 8.2). A vigorous swarm
also fills a spectrum with steady peaks, those of its source and site. But they come and go with the earthquakes, and a
hum is there between them too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quakefast.archive.index import Source
from quakefast.archive.liveness import live_traces
from quakefast.archive.reading import ChannelReader
from quakefast.archive.trace import Trace
from quakefast.compute.sampling import lots
from quakefast.settings import Settings, time_scale
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, to_ns

Band = tuple[float, float]

STRETCHES = 240
_WINDOWS_A_STRETCH = 10
# A peak stands this far above the median of the frequencies around it, in at least this share of the stretches.
PEAK_DB = 6.0
PERSISTENT_SHARE = 0.15
_AROUND_BINS = 9
# The quietest and the loudest windows of a stretch are these shares of it, by their level over the whole band.
_EXTREME_SHARE = 0.2
# So few windows give a rough spectrum, in which a peak need stand only this high.
_ROUGH_PEAK_DB = 3.0
# A peak that is this much higher in the loudest windows than in the quietest belongs to what makes them loud.
_SWELLING_DB = 6.0
# A peak that starts below this is the ocean's microseism.
_LOWEST_HZ = 1.0
# A Hann window spreads a tone over two frequencies on each side, and one of them is past the marked peak.
_MARGIN_BINS = 1
# Less than this share of the band leaves too little of an earthquake to compare.
_LEAST_SHARE_OF_BAND = 0.25
_USABLE_SHARE_OF_RATE = 0.45


@dataclass(frozen=True)
class Hum:
    band_hz: Band
    share: float
    """Of the stretches sampled."""


@dataclass(frozen=True)
class Spectra:
    channel: str
    rate_hz: float
    times_ns: NDArray[np.int64]
    frequencies_hz: NDArray[np.float64]
    power_db: NDArray[np.float64]
    """Stretches by frequencies: the median window of each, which a passing earthquake does not move."""
    quiet_db: NDArray[np.float64]
    """The same for the mean of each stretch's quietest windows, which lie between its earthquakes."""
    loud_db: NDArray[np.float64]
    """The same for its loudest windows."""
    transient_db: NDArray[np.float64]
    """For each frequency, how far the loudest windows stand above their stretch."""

    def hums(self) -> list[Hum]:
        # An earthquake swamps a hum, but raises a peak of its own.
        swells = (_height_db(self.loud_db) > _ROUGH_PEAK_DB) & (self.loud_db - self.quiet_db > _SWELLING_DB)
        stays = _height_db(self.quiet_db) > _ROUGH_PEAK_DB
        share = ((_height_db(self.power_db) > PEAK_DB) & stays & ~swells).mean(axis=0)
        margin_hz = _MARGIN_BINS * float(self.frequencies_hz[1] - self.frequencies_hz[0])
        return [
            Hum(
                (float(self.frequencies_hz[first]) - margin_hz, float(self.frequencies_hz[stop - 1]) + margin_hz),
                float(share[first:stop].max()),
            )
            for first, stop in coverage.runs_of(np.flatnonzero(share >= PERSISTENT_SHARE))
            if self.frequencies_hz[first] >= _LOWEST_HZ
        ]


def _height_db(spectra_db: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return how far each frequency stands above the median of those around it."""
    # Beyond the ends the spectrum stays level, so that a slope has no peak there.
    padded = np.pad(spectra_db, ((0, 0), (_AROUND_BINS, _AROUND_BINS)), "edge")
    return np.asarray(spectra_db - np.median(sliding_window_view(padded, 2 * _AROUND_BINS + 1, axis=1), axis=2))


def sample_spectra(channel: str, sources: Sequence[Source], settings: Settings) -> Spectra | None:
    """Take a stretch at random from each of equal shares of the record, so that days and hours are both covered."""
    window_s = settings.fingerprint.spectrogram_window_s
    stretch_ns = round(_WINDOWS_A_STRETCH * window_s * SECOND_NS)
    spans = np.array([span[:2] for source in sources for span in source.spans], np.int64)
    start_ns = to_ns(settings.start) if settings.start else spans.min()
    runs = coverage.union([spans.clip(start_ns, to_ns(settings.end) if settings.end else spans.max())])
    runs = (runs + np.array([stretch_ns - 1, 0])) // stretch_ns
    numbers = coverage.expand(runs[runs[:, 0] < runs[:, 1]])
    shares = np.array_split(numbers, min(STRETCHES, len(numbers))) if len(numbers) else []
    reader, traces = ChannelReader(channel, sources), []
    for share in shares:
        time_ns = int(share[lots(share, settings.seed).argmin()]) * stretch_ns
        live = live_traces(reader.read(time_ns, time_ns + stretch_ns), window_s)
        traces += [trace for trace in live if len(trace.samples) / trace.rate_hz > _WINDOWS_A_STRETCH / 2 * window_s]
    if not traces:
        return None

    rate_hz = min(trace.rate_hz for trace in traces)
    top_hz = min(
        _USABLE_SHARE_OF_RATE * rate_hz, max(2 * settings.band_hz[1], 25 / max(time_scale(settings.band_hz), 1))
    )
    frequencies_hz = np.arange(1, max(math.floor(top_hz * window_s), 2) + 1) / window_s
    windows_db = [_windows_db(trace, window_s, frequencies_hz) for trace in traces]
    power_db = np.array([np.median(each, axis=0) for each in windows_db])
    loudest_db = np.array([each.max(axis=0) for each in windows_db]) - power_db
    times_ns = np.array([trace.start_ns for trace in traces])
    in_band = (frequencies_hz >= min(settings.band_hz[0], frequencies_hz[-1])) & (frequencies_hz <= settings.band_hz[1])
    quiet_db, loud_db = np.stack([_extremes_db(each, in_band) for each in windows_db], axis=1)
    transient_db = np.quantile(loudest_db, 0.95, axis=0)
    return Spectra(channel, rate_hz, times_ns, frequencies_hz, power_db, quiet_db, loud_db, transient_db)


def _extremes_db(windows_db: NDArray[np.float64], in_band: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return the mean spectra of the quietest and of the loudest windows. A line hardly affects which those are."""
    ranked = windows_db[np.argsort(windows_db[:, in_band].mean(axis=1))]
    count = math.ceil(_EXTREME_SHARE * len(ranked))
    return np.asarray(10 * np.log10([np.mean(10 ** (part / 10), axis=0) for part in (ranked[:count], ranked[-count:])]))


def _windows_db(trace: Trace, window_s: float, frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    length = max(round(window_s * trace.rate_hz), 4)
    # Differences keep the microseism from leaking over the band. Their gain is divided out again.
    windows = sliding_window_view(np.diff(trace.samples.astype(np.float64)), length)[:: length // 2]
    taper = np.hanning(length + 1)[:-1]
    bins = np.rint(frequencies_hz * length / trace.rate_hz).astype(int).clip(1, length // 2)
    power = np.abs(np.fft.rfft(windows * taper)[:, bins] / (2 * np.sin(np.pi * bins / length))) ** 2
    return np.asarray(10 * np.log10(np.maximum(2 * power / (trace.rate_hz * np.sum(taper**2)), 1e-60)))


def quiet_band(band_hz: Band, channels: Sequence[Spectra]) -> Band | None:
    """Return the part of a band between hums in which transients stand out most, or None if too little is left."""
    low_hz, high_hz = band_hz
    if high_hz >= (rate_hz := min(spectra.rate_hz for spectra in channels)) / 2:
        high_hz = _USABLE_SHARE_OF_RATE * rate_hz
    least_hz, parts = _LEAST_SHARE_OF_BAND * (high_hz - low_hz), []
    for start_hz, end_hz in [*sorted(hum.band_hz for each in channels for hum in each.hums()), (high_hz, high_hz)]:
        parts.append((low_hz, min(start_hz, high_hz)))
        low_hz = max(low_hz, end_hz)

    def signal_db(part: Band) -> float:
        return sum(
            float(each.transient_db[(part[0] <= each.frequencies_hz) & (each.frequencies_hz <= part[1])].sum())
            for each in channels
        )

    best = max((part for part in parts if part[1] - part[0] >= least_hz > 0), key=signal_db, default=None)
    return best if best is None or best == band_hz else (float(f"{best[0]:.3g}"), float(f"{best[1]:.3g}"))
