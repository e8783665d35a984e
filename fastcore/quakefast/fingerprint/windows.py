"""Read a range of a channel's fingerprint windows, and give the spectrogram of those that hold only live data."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.conditioning import condition
from quakefast.archive.filters import longest_reach_s
from quakefast.archive.index import Source
from quakefast.archive.liveness import Tally, live_traces
from quakefast.archive.reading import ChannelReader
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.spectra import spectrogram
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, ceil_div


def block_lags(geometry: Geometry) -> int:
    """Return the fingerprints in a block. Blocks count from 1970, so partitions cannot affect what is computed."""
    return min(max(3600 * SECOND_NS // geometry.lag_ns, 1), 3000)


def raw_span_ns(geometry: Geometry, first: int, stop: int) -> tuple[int, int]:
    """Return the raw data that fingerprints `first` to `stop` depend on: their own, the filter's and some context."""
    pad_ns = round((longest_reach_s(geometry.band_hz) + 5 * geometry.window_s) * SECOND_NS)
    return first * geometry.lag_ns - pad_ns, (stop - 1) * geometry.lag_ns + geometry.span_ns + pad_ns


def recorded_runs(sources: Sequence[Source], geometry: Geometry, first: int, stop: int) -> coverage.Runs:
    """Return those of the fingerprints from `first` to `stop` that may start within the data."""
    spans = np.array([(span.start_ns, span.end_ns) for source in sources for span in source.spans], np.int64)
    outwards = np.array([0, geometry.lag_ns - 1])
    runs: coverage.Runs = np.clip((spans.reshape(-1, 2) + outwards) // geometry.lag_ns, first, stop)
    return coverage.union([runs[runs[:, 0] < runs[:, 1]]])


def recorded(sources: Sequence[Source], geometry: Geometry, first: int, stop: int, lags: int) -> NDArray[np.int64]:
    """Return the numbers of the stretches of `lags` fingerprints in which one from `first` to `stop` may start."""
    runs = recorded_runs(sources, geometry, first, stop)
    return coverage.expand(coverage.union([(runs + np.array([0, lags - 1])) // lags]))


def live_spectra(
    reader: ChannelReader, geometry: Geometry, first: int, stop: int, tally: Tally | None = None
) -> Iterator[tuple[int, NDArray[np.float32]]]:
    """Yield the index of the first fingerprint, and the spectrogram, of each unbroken run from `first` to `stop`."""
    lag = geometry.lag_samples
    for trace in live_traces(reader.read(*raw_span_ns(geometry, first, stop)), geometry.window_s, tally):
        wanted = first * lag, (stop - 1) * lag + geometry.span_samples
        conditioned = condition(trace, geometry.band_hz, geometry.interval_ns, *wanted)
        index = ceil_div(conditioned.first, lag)
        samples = conditioned.samples[index * lag - conditioned.first :]
        if len(samples) >= geometry.span_samples:
            yield index, spectrogram(samples, geometry)
