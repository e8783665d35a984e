"""The jobs from candidates to the catalogue: waveforms and sweep for each partition, families and catalogue once."""

import hashlib
import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from quakefast.planning import memory
from quakefast.planning.channels import Channel
from quakefast.planning.jobs import associate
from quakefast.planning.plan import Job, Plan
from quakefast.refine.grid import KEPT_TEMPLATES_MB, TICKS_A_CELL, Component, Grid
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, ceil_div

# A fingerprint is about this many ticks long, and a frame holds this many fingerprints besides the moveout.
_TICKS_A_SPAN = 44
_SPANS_A_FRAME = 4
# Stations are shifted until there is this much shifted data, which counts six peaks at the default threshold.
_BACKGROUND_DAYS = 60
_MOST_SHIFTS = 40
_CHUNKS_A_THREAD = 4
# Rough CPU seconds for a million samples of one channel: to store them, and to sweep them with one template.
_CPU_S = {"store": 0.3, "sweep": 0.003}
_USUAL_TEMPLATES = 300
# Time limits allow for an event this often, and a network-wide job is given a thread for each so much data.
_USUAL_S, _SECONDS_A_THREAD = 120, 86400


def make_grid(channels: list[Channel], moveout_s: float) -> Grid:
    """Take the fastest channel's rate and the longest fingerprint. Lengths have small factors, for the transforms."""
    fastest = max((channel.geometry for channel in channels), key=lambda geometry: geometry.rate_hz)
    span = max(round(channel.geometry.span_ns / fastest.interval_ns) for channel in channels)
    tick = _smooth(max(span / _TICKS_A_SPAN, 4))
    cells = 8 * _smooth(max((_SPANS_A_FRAME * span + moveout_s * fastest.rate_hz) / (8 * TICKS_A_CELL * tick), 8))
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
    frame = cells * TICKS_A_CELL * tick
    return Grid(components, fastest.step_ns, fastest.step_samples, fastest.lag_ns, span, tick, frame)


def _smooth(least: float) -> int:
    """Return the first whole number from `least` on that has no prime factor above 5."""
    number = math.ceil(least)
    while 30**32 % number:
        number += 1
    return number


class _Layout:
    """What the jobs share: the grid, the partitions of its chunks, and the sizes that memory follows."""

    def __init__(self, plan: Plan) -> None:
        grid = self.grid = make_grid(list(plan.channels), plan.settings.network.moveout_s)
        recorded = coverage.union([channel.recorded for channel in plan.channels])
        self.partitions = _partitions(plan, grid, recorded)
        self.seconds = int(np.diff(recorded).sum()) * plan.lag_ns / SECOND_NS
        self.chunk_mb, self.frame_mb = (4 * len(grid.components) * size / 1e6 for size in (grid.chunk, grid.frame))
        self.raw_hz = max(span.rate_hz for each in plan.channels for source in each.sources for span in source.spans)
        self.reading_mb = sum(memory.reading_mb(channel) - 90 for channel in plan.channels) + 90
        # Frames that are being stacked, and the templates and filters that are kept at hand.
        self.frames_mb = memory.BASE_MB + 500 * self.frame_mb
        self.threads = min(math.ceil(self.seconds / _SECONDS_A_THREAD), plan.settings.performance.threads)


_layout = lru_cache(4)(_Layout)


def periods(plan: Plan) -> list[str]:
    return list(_layout(plan).partitions)


def around(plan: Plan, period: str) -> list[str]:
    """Return a partition and its neighbours."""
    number = periods(plan).index(period)
    return periods(plan)[max(number - 1, 0) : number + 2]


def waveforms(plan: Plan, period: str) -> Job:
    own = _layout(plan)
    grid, (first, stop) = own.grid, own.partitions[period]
    thread_mb = 50 * own.raw_hz * grid.chunk / grid.rate_hz / 1e6
    # The run's start and end matter only to the partitions that they cut.
    start_ns, end_ns = (
        math.floor(first * grid.chunk * grid.interval_ns),
        math.ceil(stop * grid.chunk * grid.interval_ns),
    )
    clipped = [
        replace(each, start_ns=max(each.start_ns, start_ns), end_ns=min(each.end_ns, end_ns))
        for each in grid.components
    ]
    return Job(
        {"layout": replace(grid, components=clipped).to_meta(), "first": first, "stop": stop},
        _data_digest(plan, grid, first, stop),
        threads=min((stop - first) // _CHUNKS_A_THREAD + 1, plan.settings.performance.threads),
        mem_mb=partial(_threaded_mb, memory.BASE_MB + own.reading_mb + 4 * own.chunk_mb, thread_mb),
        cpu_s=_CPU_S["store"] * (stop - first) * own.chunk_mb / 4,
    )


def families(plan: Plan) -> Job:
    own, shared = _layout(plan), associate(plan).arguments
    return Job(
        {name: shared[name] for name in ("agreement", "glitch_test")}
        | {"min_similarity": plan.settings.events.family_similarity},
        threads=own.threads,
        mem_mb=partial(_threaded_mb, own.frames_mb + own.reading_mb + 100 + plan.most_events * 2e-3, 20),
        cpu_s=10 + own.seconds / _USUAL_S * 0.1 * own.frame_mb,
    )


def sweep(plan: Plan, period: str) -> Job:
    own, most = _layout(plan), plan.settings.sweep.max_templates
    first, stop = own.partitions[period]
    # Every shift of a lone station is the same, and would count each peak again.
    shifts = min(math.ceil(_BACKGROUND_DAYS * 86400 / own.seconds), _MOST_SHIFTS) if len(plan.stations) > 1 else 1
    # A template's spectra take eight times the room of a frame, and every job knows when each event was.
    sweep_mb = min(8 * own.frame_mb * most, KEPT_TEMPLATES_MB) + plan.most_events * 2e-4
    return Job(
        {"first": first, "stop": stop, "shifts": shifts},
        threads=min((stop - first) // _CHUNKS_A_THREAD + 1, plan.settings.performance.threads),
        mem_mb=partial(_threaded_mb, memory.BASE_MB + sweep_mb, 30 + 8 * own.chunk_mb),
        cpu_s=_CPU_S["sweep"] * (stop - first) * own.chunk_mb / 4 * min(most, _USUAL_TEMPLATES),
    )


def measure(plan: Plan) -> Job:
    own, events = _layout(plan), plan.most_events
    return Job(
        threads=own.threads,
        mem_mb=partial(_threaded_mb, own.frames_mb + 50 + events * 1e-3, own.frames_mb + events * 5e-5),
        cpu_s=5 + own.seconds / _USUAL_S * 0.05 * own.frame_mb,
    )


def every_stage(plan: Plan) -> list[list[Job]]:
    """Return the jobs of each stage, for `quakefast check`."""
    swept = [[sweep(plan, period) for period in periods(plan)]] if plan.settings.sweep.max_templates else []
    return [[waveforms(plan, period) for period in periods(plan)], [families(plan)], *swept, [measure(plan)]]


def _threaded_mb(fixed_mb: float, each_mb: float, threads: int) -> int:
    return round(fixed_mb + threads * each_mb)


def _partitions(plan: Plan, grid: Grid, recorded: coverage.Runs) -> dict[str, tuple[int, int]]:
    """Return the first chunk and the stop of each partition. A chunk with data belongs to the one that it starts in."""
    chunk_ns, found = grid.chunk * grid.interval_ns, dict[str, tuple[int, int]]()
    # The last fingerprint that may start within the run's end lies wholly before it.
    reach_ns = math.ceil(grid.span * grid.interval_ns)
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
    chunk_ns = grid.chunk * grid.interval_ns
    lags = first * chunk_ns // plan.lag_ns, ceil_div(math.ceil(stop * chunk_ns), plan.lag_ns)
    return hashlib.sha256("".join(channel.data_digest(*lags) for channel in plan.channels).encode()).hexdigest()[:16]
