"""Choose the channels of a run, and turn each one's settings from seconds into samples and lags."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakefast.archive.channels import station_of
from quakefast.archive.index import Index, Source
from quakefast.archive.selection import END_OF_TIME_NS, Selection
from quakefast.archive.sources import same_rate
from quakefast.errors import UserError
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.windows import raw_span_ns, recorded_runs
from quakefast.settings import Settings, time_scale
from quakefast.storage.stamps import digest
from quakefast.timing import coverage
from quakefast.timing.periods import Periods, after
from quakefast.timing.times import SECOND_NS, ceil_div, to_iso, to_ns

_USUAL_RATE_HZ = 25
# The share of the Nyquist frequency that the band may take when the rate follows it. The rest is the filter's.
_USABLE_BAND = 0.96
# Unless the settings give an end, the statistics are of this much data, and what comes after it cannot change them.
_SAMPLED_NS = 30 * 86400 * SECOND_NS


@dataclass(frozen=True)
class Channel:
    """A channel in a run. `first` and `stop` are the fingerprints that lie within the run's start and end."""

    name: str
    settings: Settings
    geometry: Geometry
    sources: list[Source]
    first: int
    stop: int

    @property
    def station(self) -> str:
        return station_of(self.name)

    @cached_property
    def recorded(self) -> coverage.Runs:
        """The fingerprints that may start within the data."""
        return recorded_runs(self.sources, self.geometry, self.first, self.stop)

    @cached_property
    def raw_hz(self) -> float:
        return max(span.rate_hz for source in self.sources for span in source.spans)

    @cached_property
    def largest_whole_file(self) -> int:
        """Some formats can only be decoded a whole file at a time."""
        return max((source.size for source in self.sources if source.format not in ("MSEED", "SAC")), default=0)

    @property
    def sampled(self) -> tuple[int, int]:
        """The first and the stop of the fingerprints that lie wholly within the period of the statistics."""
        start, end = self.settings.statistics.start, self.settings.statistics.end
        limits_ns = to_ns(start) if start else -END_OF_TIME_NS, to_ns(end) if end else END_OF_TIME_NS
        first, stop = _within(*limits_ns, self.geometry)
        first, stop = max(first, self.first), min(stop, self.stop)
        enough = None if end else after(self.recorded, first, _SAMPLED_NS // self.geometry.lag_ns)
        return first, stop if enough is None else enough

    def count(self, first: int, stop: int) -> int:
        """Return the most fingerprints that there can be from `first` to `stop`."""
        return coverage.count(self.recorded, first, stop)

    def within_run(self, periods: Periods) -> Periods:
        return {label: (max(first, self.first), min(stop, self.stop)) for label, (first, stop) in periods.items()}

    def data_digest(self, first: int, stop: int) -> str:
        """Return a digest that changes with any file that fingerprints `first` to `stop` may be read from."""
        start_ns, end_ns = raw_span_ns(self.geometry, first, stop)
        rows = np.flatnonzero((self.file_spans[:, 0] < end_ns) & (self.file_spans[:, 1] > start_ns))
        # By name and not by path, so that an archive can be moved, or its path respelled, and nothing is redone.
        return digest(sorted(self.sources[row].stamp() for row in rows))

    @cached_property
    def file_spans(self) -> coverage.Runs:
        return np.array([(min(each.spans).start_ns, max(span.end_ns for span in each.spans)) for each in self.sources])


def choose_channels(settings: Settings, index: Index) -> list[Channel]:
    settings.check_overrides(index.with_copies())
    selected = [name for name in index.channels if settings.selects(name)]
    if not selected:
        raise UserError(
            f"include, exclude: they leave none of the archive's {len(index.channels)} channels, such as "
            f"{next(iter(index.channels))}.\nWrite wildcards that match NET.STA or NET.STA.LOC.CHA."
        )
    windows = selection_of(settings).windows(index)
    channels = []
    for name in selected:
        geometry = make_geometry(own := settings.for_channel(name))
        channels.append(Channel(name, own, geometry, index.channels[name], *_within(*windows[name], geometry)))
    if not (recorded := [channel for channel in channels if len(channel.recorded)]):
        spans = [span for channel in channels for source in channel.sources for span in source.spans]
        raise UserError(
            f"start, end: there is not a fingerprint's length of data between them. The archive runs from "
            f"{to_iso(min(spans).start_ns)} to {to_iso(max(span.end_ns for span in spans))}.\nWiden or remove them."
        )
    if faults := [fault for channel in recorded if (fault := _band_fault(channel))]:
        more = [f"The same holds for {len(faults) - 6} more channels."] * (len(faults) > 6)
        raise UserError("\n\n".join(faults[:6] + more))
    return recorded


def selection_of(settings: Settings) -> Selection:
    start_ns, end_ns = (to_ns(time) if time else None for time in (settings.start, settings.end))
    return Selection(settings.include, settings.exclude, start_ns, end_ns)


def make_geometry(settings: Settings) -> Geometry:
    given, step_s = settings.fingerprint, settings.fingerprint.spectrogram_step_s
    least_hz = max(_USUAL_RATE_HZ / max(time_scale(settings.band_hz), 1), 2 * settings.band_hz[1] / _USABLE_BAND)
    step_samples = round(given.rate_hz * step_s) if given.rate_hz else math.ceil(least_hz * step_s - 1e-9)
    return Geometry(
        low_hz=float(settings.band_hz[0]),
        high_hz=float(settings.band_hz[1]),
        step_ns=round(step_s * SECOND_NS),
        step_samples=step_samples,
        window_samples=round(given.spectrogram_window_s / step_s * step_samples),
        image_columns=given.image_columns,
        lag_columns=round(given.lag_s / step_s),
        frequencies=given.frequencies,
        top_coefficients=given.top_coefficients,
    )


def _within(start_ns: int, end_ns: int, geometry: Geometry) -> tuple[int, int]:
    first = ceil_div(start_ns, geometry.lag_ns)
    return first, max((end_ns - geometry.span_ns) // geometry.lag_ns + 1, first)


def _band_fault(channel: Channel) -> str:
    (low_hz, high_hz), lag_ns = channel.geometry.band_hz, channel.geometry.lag_ns
    used = filter(None, (source.between(channel.first * lag_ns, channel.stop * lag_ns) for source in channel.sources))
    spans = [span for source in used for span in source.spans]
    rate_hz = min((span.rate_hz for span in spans), default=math.inf)
    # The margin is for a rate such as 20.000001 Hz, which stands for 20.
    if high_hz < rate_hz / 2 * (1 - 1e-5):
        return ""
    slow = [span for span in spans if same_rate(span.rate_hz, rate_hz)]
    when = f" from {to_iso(min(slow).start_ns)[:16]} to {to_iso(max(slow).end_ns)[:16]}" * (len(slow) < len(spans))
    fitting = f"[{min(low_hz, rate_hz / 8):.3g}, {0.45 * rate_hz:.3g}]"
    return (
        f"band_hz: {high_hz:g} Hz is above what {channel.name} records{when} ({rate_hz:g} samples/s, so below "
        f"{rate_hz / 2:g} Hz).\nLower the band, list the channel under exclude, or set its own band:\n"
        f"  overrides:\n    {channel.name}: {{band_hz: {fitting}}}"
    )
