"""The settings that follow the archive unless they are pinned, and values for them that new data will not disturb."""

from collections.abc import Mapping, Sequence
from typing import Any

from quakefast.fingerprint.windows import raw_span_ns
from quakefast.planning.channels import Channel
from quakefast.timing.coverage import ALL_TIME
from quakefast.timing.times import SECOND_NS, to_iso

# The least share of a channel's record that its statistics are taken from.
_LEAST_SHARE = 0.25


def pins(channels: Sequence[Channel], hashes: Mapping[str, int]) -> dict[str, Any]:
    """Return settings. A channel that the common period does not suit gets its own, and a very short one gets none."""
    ends = {channel.name: _undisturbed_end_ns(channel) for channel in channels}
    found: dict[str, Any] = {"search": {"hashes": max(hashes.values())}}
    if not (known := [end for end in ends.values() if end is not None]):
        return found
    start_ns = min(int(channel.recorded[0, 0]) * channel.geometry.lag_ns for channel in channels)
    # Stations whose data comes late will add to the archive before its end. One that closed long ago will not.
    end_ns = min(end for end in known if max(known) - end <= (max(known) - start_ns) / 2)
    unsuited = [channel.name for channel in channels if not _holds_enough(channel, end_ns)]
    if unsuited:
        found["overrides"] = {name: {"statistics": {"end": _text(ends[name])}} for name in unsuited}
    return {"statistics": {"start": _text(start_ns), "end": _text(end_ns)}} | found


def _undisturbed_end_ns(channel: Channel) -> int | None:
    """Stop short of the last file, which may still be growing, or else of where the next will start."""
    geometry = channel.geometry
    padding_ns = raw_span_ns(geometry, 0, 1)[1] - geometry.span_ns
    data_end_ns = (int(channel.recorded[-1, 1]) - 1) * geometry.lag_ns
    starts = channel.file_spans[:, 0]
    last_file_ns = int(max(starts[starts < data_end_ns], default=data_end_ns))
    # A second is for files that overlap by a few samples.
    ends = (limit_ns - padding_ns - SECOND_NS for limit_ns in (last_file_ns, data_end_ns))
    return next((end_ns for end_ns in ends if _holds_enough(channel, end_ns)), None)


def _holds_enough(channel: Channel, end_ns: int) -> bool:
    stop = (end_ns - SECOND_NS - channel.geometry.span_ns) // channel.geometry.lag_ns
    return channel.count(channel.first, max(stop, channel.first)) >= _LEAST_SHARE * channel.count(*ALL_TIME)


def _text(time_ns: int | None) -> str | None:
    return None if time_ns is None else to_iso(time_ns)[:19]
