"""Channels in; a message naming the setting to change out, if planning or running them could exhaust a machine."""

from collections.abc import Sequence

from quakefast.archive.filters import longest_reach_s
from quakefast.errors import UserError
from quakefast.fingerprint.windows import block_lags, raw_span_ns
from quakefast.planning.channels import Channel
from quakefast.timing.times import SECOND_NS, Period, to_iso

# A century at the default lag.
MOST_FINGERPRINTS_A_CHANNEL = 3_000_000_000
# Each search job lists all of its channel's earlier partitions, so a plan grows with the square of their number.
MOST_PERIODS_A_CHANNEL = 2000
MOST_LISTED_FILES = 50_000_000
MOST_JOBS = 500_000
# Samples that one thread holds at once, at 40 bytes each. An hour at 10 kHz is 36 million.
MOST_SAMPLES_A_BLOCK = 100_000_000
# The filter's length in raw samples. 0.1 Hz at 1 kHz takes 36,000.
MOST_FILTER_SAMPLES = 200_000
MOST_WINDOW_SAMPLES = 65_536


def check_limits(channels: Sequence[Channel], partition: Period) -> None:
    jobs = listed = 0
    for channel in channels:
        _check_sizes(channel)
        _check_span(channel)
        partitions = _count_periods(channel, partition, "performance.partition")
        jobs, listed = jobs + 1 + 2 * partitions, listed + partitions**2 // 2
        if channel.settings.occurrence.max_share is not None:
            windows = _count_periods(channel, Period.parse(channel.settings.occurrence.window), "occurrence.window")
            jobs, listed = jobs + windows, listed + windows * partitions // 2
        if jobs > MOST_JOBS or listed > MOST_LISTED_FILES:
            most = f"{MOST_JOBS:,} jobs" if jobs > MOST_JOBS else f"{MOST_LISTED_FILES:,} inputs to its jobs"
            raise UserError(
                f"performance.partition: the run would have more than {most}.\n"
                "Lengthen it and occurrence.window, or use less of the archive with start, end, include or exclude."
            )


def _check_span(channel: Channel) -> None:
    if (count := channel.count(channel.first, channel.stop)) > MOST_FINGERPRINTS_A_CHANNEL:
        start, end = (to_iso(int(edge) * channel.geometry.lag_ns)[:10] for edge in channel.recorded.flat[[0, -1]])
        raise UserError(
            f"start, end: {channel.name} would give {count:,} fingerprints from {start} to {end}, and a channel can "
            f"have {MOST_FINGERPRINTS_A_CHANNEL:,}.\nChoose a shorter time, or raise fingerprint.lag_s."
        )


def _count_periods(channel: Channel, period: Period, setting: str) -> int:
    count = len(channel.periods(period, MOST_PERIODS_A_CHANNEL + 1))
    if count > MOST_PERIODS_A_CHANNEL:
        raise UserError(
            f"{setting}: it cuts {channel.name} into more than {MOST_PERIODS_A_CHANNEL:,} parts.\n"
            "Lengthen it, or choose a shorter time with start and end."
        )
    return count


def _check_sizes(channel: Channel) -> None:
    geometry, raw_hz = channel.geometry, channel.raw_hz
    if geometry.window_samples > MOST_WINDOW_SAMPLES:
        raise UserError(
            f"fingerprint.spectrogram_window_s: {geometry.window_s:g} s at {geometry.rate_hz:g} samples/s is "
            f"{geometry.window_samples:,} samples for {channel.name}, and a window can have {MOST_WINDOW_SAMPLES:,}.\n"
            "Shorten it, or lower fingerprint.rate_hz."
        )
    if (length := round(2 * longest_reach_s(geometry.band_hz) * raw_hz)) > MOST_FILTER_SAMPLES:
        raise UserError(
            f"band_hz: a corner at {geometry.low_hz:g} Hz takes a filter of {length:,} samples at the {raw_hz:g} "
            f"samples/s of {channel.name}, and a filter can have {MOST_FILTER_SAMPLES:,}.\n"
            "Raise the lower corner, or list the channel under exclude."
        )
    start_ns, end_ns = raw_span_ns(geometry, 0, block_lags(geometry))
    rate_hz = max(raw_hz, geometry.rate_hz)
    if (samples := round((end_ns - start_ns) / SECOND_NS * rate_hz)) > MOST_SAMPLES_A_BLOCK:
        raise UserError(
            f"fingerprint.lag_s: at {rate_hz:g} samples/s, {channel.name} would be read {samples:,} samples at a time, "
            f"and the most is {MOST_SAMPLES_A_BLOCK:,}.\nShorten it together with fingerprint.spectrogram_step_s and "
            "fingerprint.spectrogram_window_s, or list the channel under exclude."
        )
