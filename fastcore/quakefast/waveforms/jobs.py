"""The stored waveforms' grid, their partitions, and the job that writes each."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

from quakefast.planning import memory
from quakefast.planning.channels import Channel
from quakefast.planning.plan import Job, Plan
from quakefast.timing import coverage
from quakefast.timing.times import ceil_div
from quakefast.waveforms.grid import CHUNK, Component, Grid

_CHUNKS_A_THREAD = 4
# A file repeats so many chunks of each neighbour, so that its readers need no other file, and new data in the next
# partition does not make them run again. Windows reach into the first, which may borrow its noise from the second.
_MARGIN_CHUNKS = 2
# Rough CPU seconds to store a million samples of one channel.
_STORE_S = 0.3


def make_grid(channels: Sequence[Channel]) -> Grid:
    """Take the fastest channel's rate."""
    fastest = max((channel.geometry for channel in channels), key=lambda geometry: geometry.rate_hz)
    components = [
        Component(
            each.name,
            *each.geometry.band_hz,
            each.geometry.window_s,
            each.first * each.geometry.lag_ns,
            (each.stop - 1) * each.geometry.lag_ns + each.geometry.span_ns,
        )
        for each in sorted(channels, key=lambda channel: (channel.station, channel.name))
    ]
    return Grid(components, fastest.step_ns, fastest.step_samples)


class Layout:
    """What the jobs share: the grid, the partitions of its chunks, and the sizes that memory follows."""

    def __init__(self, plan: Plan) -> None:
        grid = self.grid = make_grid(plan.channels)
        self.partitions = _partitions(plan, grid, coverage.union([channel.recorded for channel in plan.channels]))
        rates_hz = [max(span.rate_hz for source in each.sources for span in source.spans) for each in plan.channels]
        self.chunk_mb, self.raw_hz = 4 * len(grid.components) * CHUNK / 1e6, max(rates_hz)
        self.recorded_mb = 2 * 4 * sum(rates_hz) * min(CHUNK / grid.rate_hz, plan.seconds + 60 * grid.scale) / 1e6
        """A chunk of every channel at its recorded rate, in two bands."""
        self.reading_mb = sum(memory.reading_mb(channel) - 90 for channel in plan.channels) + 90


layout = lru_cache(4)(Layout)


def periods(plan: Plan) -> list[str]:
    return list(layout(plan).partitions)


def waveforms(plan: Plan, period: str) -> Job:
    own = layout(plan)
    grid, (first, stop) = own.grid, own.partitions[period]
    first, stop = first - _MARGIN_CHUNKS, stop + _MARGIN_CHUNKS
    thread_mb = 50 * own.raw_hz * CHUNK / grid.rate_hz / 1e6
    # The run's start and end matter only to the partitions that they cut.
    start_ns, end_ns = (
        math.floor(first * CHUNK * grid.interval_ns),
        math.ceil(stop * CHUNK * grid.interval_ns),
    )
    clipped = [
        replace(each, start_ns=max(each.start_ns, start_ns), end_ns=min(each.end_ns, end_ns))
        for each in grid.components
    ]
    return Job(
        {"layout": replace(grid, components=clipped).to_meta(), "first": first, "stop": stop},
        _data_digest(plan, grid, first, stop),
        threads=min((stop - first - 2 * _MARGIN_CHUNKS) // _CHUNKS_A_THREAD + 1, plan.settings.performance.threads),
        mem_mb=partial(threaded_mb, memory.BASE_MB + own.reading_mb + 4 * own.chunk_mb, thread_mb),
        cpu_s=_STORE_S * (stop - first) * own.chunk_mb / 4,
    )


def threaded_mb(fixed_mb: float, each_mb: float, threads: int) -> int:
    return round(fixed_mb + threads * each_mb)


def _partitions(plan: Plan, grid: Grid, recorded: coverage.Runs) -> dict[str, tuple[int, int]]:
    """Return the first chunk and the stop of each partition. A chunk with data belongs to the one that it starts in."""
    chunk_ns, found = CHUNK * grid.interval_ns, dict[str, tuple[int, int]]()
    # The last fingerprint that may start within the run's end lies wholly before it.
    reach_ns = max(channel.geometry.span_ns for channel in plan.channels)
    for first, stop in recorded.tolist():
        chunk, end = first * plan.lag_ns // chunk_ns, math.ceil((stop * plan.lag_ns + reach_ns) / chunk_ns)
        while chunk < end:
            number = plan.partition.number(math.floor(chunk * chunk_ns))
            label, last = (
                plan.partition.label(number),
                min(math.ceil(plan.partition.start_ns(number + 1) / chunk_ns), end),
            )
            found[label], chunk = (found.get(label, (chunk,))[0], last), last
    return found


def _data_digest(plan: Plan, grid: Grid, first: int, stop: int) -> str:
    chunk_ns = CHUNK * grid.interval_ns
    lags = first * chunk_ns // plan.lag_ns, ceil_div(math.ceil(stop * chunk_ns), plan.lag_ns)
    return hashlib.sha256("".join(channel.data_digest(*lags) for channel in plan.channels).encode()).hexdigest()[:16]
