"""The memory that each kind of job declares, in megabytes: an upper bound worked out from what it is given."""

from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.windows import block_lags
from quakefast.planning.channels import Channel
from quakefast.search.near import task_rows
from quakefast.search.tables import BYTES_A_MEMBER
from quakefast.settings import Performance
from quakefast.timing.times import SECOND_NS

# The interpreter, NumPy, and a channel's part of the archive's index.
BASE_MB = 120
# Twice the partners that it keeps, and four such arrays while they are pruned.
_BYTES_A_WINDOWS_PARTNERS = 2200


def reading_mb(channel: Channel) -> float:
    return 200 + 30 * channel.largest_whole_file / 1e6 if channel.largest_whole_file else 100


def block_mb(geometry: Geometry, raw_hz: float) -> float:
    """One thread's raw samples, spectrogram and fingerprints."""
    lags = block_lags(geometry) + 6 * geometry.span_lags
    raw = 40 * raw_hz * geometry.lag_ns / SECOND_NS
    return (
        lags
        * (raw + 16 * geometry.lag_samples + 8 * geometry.frequencies * geometry.lag_columns + geometry.coefficients)
        / 1e6
    )


def statistics_mb(channel: Channel, images: int) -> int:
    return round(BASE_MB + reading_mb(channel) + 4.5 * images * channel.geometry.coefficients / 1e6)


def fingerprint_mb(channel: Channel, threads: int) -> int:
    return round(BASE_MB + reading_mb(channel) + threads * block_mb(channel.geometry, channel.raw_hz))


def occurrence_mb(rows: int, sampled: int, tables: int, threads: int) -> int:
    return round(BASE_MB + (64 * rows + tables * (BYTES_A_MEMBER * sampled + 0.6e6 + 0.4e6 * threads)) / 1e6)


def search_mb(rows: int, tables: int, performance: Performance, threads: int) -> int:
    """`rows` are those of the largest partition that the job reads."""
    hash_tables = min((BYTES_A_MEMBER + 4) * tables * rows / 1e6, performance.search_memory_mb) + 0.6 * tables
    scratch = (96 + 16 * threads) * rows / 1e6 + 20 * threads
    return round(BASE_MB + hash_tables + scratch + performance.sort_memory_mb)


def near_search_mb(rows: int, energetic: int, span: int, tables: int, performance: Performance, threads: int) -> int:
    """The search within the span has ended before that of the `energetic` fingerprints starts."""
    task = min(task_rows(span, tables, performance.search_memory_mb / threads), rows) + span
    near = threads * (10 + ((4 * tables + 32) * task + 850 * span) / 1e6) + BASE_MB + performance.sort_memory_mb
    distant = (
        search_mb(energetic, tables, performance, threads) + (8 * tables + _BYTES_A_WINDOWS_PARTNERS) * energetic / 1e6
    )
    return round(max(near, distant) + 64 * rows / 1e6)


def cluster_mb(performance: Performance, input_mb: float) -> int:
    """The marks of the pair files take a byte for each thousand, and are copied to be cut into ranges."""
    return round(BASE_MB + min(performance.sort_memory_mb, 12 * input_mb) + input_mb / 250)


def associate_mb(reading_mb: float, threads: int, input_mb: float) -> int:
    """At worst every cluster is part of a pair of events, until they are so many that only the best few are kept.

    Each event takes some room even then. The test for glitches has readers in each of its processes.
    """
    workers_mb = threads * (BASE_MB + reading_mb) if threads > 1 else 0
    return round(BASE_MB + reading_mb + workers_mb + min(10 * input_mb, 700 + input_mb / 20))
