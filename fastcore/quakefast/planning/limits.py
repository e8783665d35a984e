"""Channels in; a message naming the setting to change out, if planning or running them could exhaust a machine."""

from collections import Counter
from collections.abc import Iterable, Sequence

from quakefast.align import channels as summing
from quakefast.archive.filters import longest_reach_s
from quakefast.errors import UserError
from quakefast.fingerprint.windows import block_lags, raw_span_ns
from quakefast.planning.channels import Channel
from quakefast.timing.periods import Periods, cut
from quakefast.timing.times import SECOND_NS

# The network's jobs keep a reader for each channel.
MOST_CHANNELS = 2000
# A century at the default lag.
MOST_FINGERPRINTS_A_CHANNEL = 3_000_000_000
# Each is some three jobs, and a run can have half a million.
MOST_PERIODS_A_CHANNEL, MOST_PERIODS = 2000, 166_000
# Samples that one thread holds at once, at 40 bytes each. An hour at 10 kHz is 36 million.
MOST_SAMPLES_A_BLOCK = 100_000_000
# The filter's length in raw samples. 0.1 Hz at 1 kHz takes 36,000.
MOST_FILTER_SAMPLES = 200_000
MOST_WINDOW_SAMPLES = 65_536


def check_limits(channels: Sequence[Channel]) -> None:
    choose = "Choose among them with include or exclude"
    _limit(MOST_CHANNELS, len(channels), "waveforms: the archive has {} channels", choose)
    for station, count in Counter(channel.station for channel in channels).items():
        _limit(summing.MOST_CHANNELS, count, f"{station} has {{}} channels", choose)
    for channel in channels:
        name, geometry, raw_hz = channel.name, channel.geometry, channel.raw_hz
        what = f"fingerprint.spectrogram_window_s: {geometry.window_s:g} s is {{}} samples for {name}"
        _limit(MOST_WINDOW_SAMPLES, geometry.window_samples, what, "Shorten it, or lower fingerprint.rate_hz")
        length, at = 2 * longest_reach_s(geometry.band_hz) * raw_hz, f"at the {raw_hz:g} samples/s of {name}"
        what = f"band_hz: a corner at {geometry.low_hz:g} Hz takes a filter of {{}} samples {at}"
        _limit(MOST_FILTER_SAMPLES, length, what, "Raise the lower corner, or list the channel under exclude")
        start_ns, end_ns = raw_span_ns(geometry, 0, block_lags(geometry))
        samples = (end_ns - start_ns) / SECOND_NS * max(raw_hz, geometry.rate_hz)
        remedy = "Shorten it together with the spectrogram's step and window, or list the channel under exclude"
        _limit(MOST_SAMPLES_A_BLOCK, samples, f"fingerprint.lag_s: {name} would be read {{}} samples at a time", remedy)
        what, count = f"start, end: {name} would give {{}} fingerprints", channel.count(channel.first, channel.stop)
        _limit(MOST_FINGERPRINTS_A_CHANNEL, count, what, "Choose a shorter time, or raise fingerprint.lag_s")


def periods_of(lengths: Iterable[tuple[Channel, str | None]], setting: str) -> dict[str, Periods]:
    """Cut each channel into periods of its length, or into the usual ones."""
    found, remedy = dict[str, Periods](), "Lengthen it, or use less of the archive with start, end, include or exclude"
    for channel, length in lengths:
        own = found[channel.name] = cut(channel.recorded, channel.geometry.lag_ns, length, MOST_PERIODS_A_CHANNEL + 1)
        _limit(MOST_PERIODS_A_CHANNEL, len(own), f"{setting}: it cuts {channel.name} into at least {{}} parts", remedy)
        _limit(MOST_PERIODS, sum(map(len, found.values())), f"{setting}: it cuts the channels into {{}} parts", remedy)
    return found


def _limit(most: int, count: float, what: str, remedy: str) -> None:
    if round(count) > most:
        raise UserError(f"{what.replace('{}', f'{count:,.0f}')}, and the most is {most:,}.\n{remedy}.")
