"""The stored waveforms' grid, their partitions, and the job that writes each."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from quakefast.planning import memory
from quakefast.planning.channels import Channel
from quakefast.planning.plan import Job, Plan
from quakefast.timing import coverage
from quakefast.timing.periods import cut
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
        self.partitions = _partitions(plan, grid)
        rates_hz = [each.raw_hz for each in plan.channels]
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


def _partitions(plan: Plan, grid: Grid) -> dict[str, tuple[int, int]]:
    """Return the first chunk and the stop of each partition. A chunk with data belongs to the one that it starts in."""
    lags_a_chunk = CHUNK * grid.interval_ns / plan.lag_ns
    # The last fingerprint that may start within the run's end lies wholly before it.
    reach = max(channel.geometry.span_lags for channel in plan.channels) + 1
    runs = [(first // lags_a_chunk, math.ceil((stop + reach) / lags_a_chunk)) for first, stop in plan.recorded.tolist()]
    chunks, found = coverage.union([np.array(runs)]), {}
    periods = cut(plan.recorded, plan.lag_ns, plan.settings.performance.partition)
    edges = [math.ceil(first / lags_a_chunk) for first, _ in periods.values()]
    for label, first, stop in zip(periods, [chunks[0, 0], *edges[1:]], [*edges[1:], chunks[-1, 1]], strict=True):
        if len(own := coverage.clipped(chunks, first, stop)):
            found[label] = int(own[0, 0]), int(own[-1, 1])
    return found


def _data_digest(plan: Plan, grid: Grid, first: int, stop: int) -> str:
    chunk_ns = CHUNK * grid.interval_ns
    lags = first * chunk_ns // plan.lag_ns, ceil_div(math.ceil(stop * chunk_ns), plan.lag_ns)
    return hashlib.sha256("".join(channel.data_digest(*lags) for channel in plan.channels).encode()).hexdigest()[:16]
