"""What every job's declared memory starts from, in megabytes. Each planner adds an upper bound for its own work."""

from quakefast.planning.channels import Channel

# The interpreter, NumPy, and a channel's part of the archive's index.
BASE_MB = 120


def reading_mb(channel: Channel) -> float:
    return 200 + 30 * channel.largest_whole_file / 1e6 if channel.largest_whole_file else 100
