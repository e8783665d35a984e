"""The jobs from candidates to the catalogue: waveforms and sweep for each partition, families and catalogue once."""

import hashlib
import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from quakefast.planning import memory, paths
from quakefast.refine.grid import KEPT_TEMPLATES_MB, TICKS_A_CELL, Component, Grid
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, ceil_div

if TYPE_CHECKING:
    from quakefast.planning.channels import Channel
    from quakefast.planning.plan import Plan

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
# Memory allows for an event this often for the whole run, up to this many. A retry is given twice as much.
_BUSIEST_S, _MOST_EVENTS = 10, 1_000_000
# Time limits allow for an event this often, and a network-wide job is given a thread for each so much data.
_USUAL_S, _SECONDS_A_THREAD = 120, 86400


def make_grid(channels: "list[Channel]", moveout_s: float) -> Grid:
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


def plan_catalogue(plan: "Plan", shared: dict[str, Any]) -> None:
    """`shared` are the arguments of the job that makes the candidates."""
    settings = plan.settings
    grid = make_grid(list(plan.channels), settings.network.moveout_s)
    recorded = coverage.union([channel.recorded for channel in plan.channels])
    partitions = _partitions(plan, grid, recorded)
    files = [paths.WAVEFORMS.format(period=label) for label in partitions]
    seconds = int(np.diff(recorded).sum()) * plan.lag_ns / SECOND_NS
    chunk_mb, frame_mb = (4 * len(grid.components) * length / 1e6 for length in (grid.chunk, grid.frame))
    events, most_events = seconds / _USUAL_S, events_allowed_for(seconds)
    chunk_s = grid.chunk / grid.rate_hz
    raw_hz = max(span.rate_hz for channel in plan.channels for source in channel.sources for span in source.spans)
    reading_mb = sum(memory.reading_mb(channel) - 90 for channel in plan.channels) + 90
    # Frames that are being stacked, and the templates and filters that are kept at hand.
    frames_mb = memory.BASE_MB + 500 * frame_mb

    # Every shift of a lone station is the same, and would count each peak again.
    shifts = min(math.ceil(_BACKGROUND_DAYS * 86400 / seconds), _MOST_SHIFTS) if len(grid.stations) > 1 else 1
    # A template's spectra take eight times the room of a frame, and every job knows when each event was.
    sweep_mb = min(8 * frame_mb * settings.sweep.max_templates, KEPT_TEMPLATES_MB) + most_events * 2e-4

    for number, (label, (first, stop)) in enumerate(partitions.items()):
        millions = (stop - first) * chunk_mb / 4
        threads = min((stop - first) // _CHUNKS_A_THREAD + 1, settings.performance.threads)
        plan.add(
            "waveforms",
            (label,),
            {"archive": paths.ARCHIVE, "layout": grid.to_meta(), "first": first, "stop": stop},
            _data_digest(plan, grid, first, stop),
            threads=threads,
            mem_mb=partial(_threaded_mb, memory.BASE_MB + reading_mb + 4 * chunk_mb, 50 * raw_hz * chunk_s / 1e6),
            cpu_s=_CPU_S["store"] * millions,
        )
        if most := settings.sweep.max_templates:
            plan.add(
                "sweep",
                (label,),
                {"first": first, "stop": stop, "max_templates": most, "shifts": shifts},
                inputs={"families": [paths.FAMILIES], "waveforms": files[max(number - 1, 0) : number + 2]},
                threads=threads,
                mem_mb=partial(_threaded_mb, memory.BASE_MB + sweep_mb, 30 + 8 * chunk_mb),
                cpu_s=_CPU_S["sweep"] * millions * min(most, _USUAL_TEMPLATES),
            )

    threads = min(math.ceil(seconds / _SECONDS_A_THREAD), settings.performance.threads)
    arguments = {name: shared[name] for name in ("agreement", "archive", "glitch_test")}
    fingerprints = [job.outputs["output"] for job in plan.jobs["fingerprint"].values()]
    inputs = {"candidates": [paths.CANDIDATES], "fingerprints": fingerprints, "waveforms": files}
    plan.add(
        "families",
        (),
        arguments | {"min_similarity": settings.events.family_similarity},
        inputs=inputs,
        threads=threads,
        mem_mb=partial(_threaded_mb, frames_mb + reading_mb + 100 + most_events * 2e-3, 20),
        cpu_s=10 + events * 0.1 * frame_mb,
    )
    inputs = {"families": [paths.FAMILIES], "waveforms": files}
    if plan.jobs["sweep"]:
        inputs["sweeps"] = [job.outputs["output"] for job in plan.jobs["sweep"].values()]
    plan.add(
        "measure",
        (),
        {
            "max_false_alarms_per_day": settings.events.max_false_alarms_per_day,
            "max_templates": settings.sweep.max_templates,
            "min_stations": settings.network.min_stations,
        },
        inputs=inputs,
        threads=threads,
        mem_mb=partial(_threaded_mb, frames_mb + 50 + most_events * 1e-3, frames_mb + most_events * 5e-5),
        cpu_s=5 + events * 0.05 * frame_mb,
    )


def events_allowed_for(seconds: float) -> float:
    """Return the number of events that a job's declared memory has room for, in a run of this much data."""
    return min(seconds / _BUSIEST_S, _MOST_EVENTS)


def _threaded_mb(fixed_mb: float, each_mb: float, threads: int) -> int:
    return round(fixed_mb + threads * each_mb)


def _partitions(plan: "Plan", grid: Grid, recorded: coverage.Runs) -> dict[str, tuple[int, int]]:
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


def _data_digest(plan: "Plan", grid: Grid, first: int, stop: int) -> str:
    chunk_ns = grid.chunk * grid.interval_ns
    lags = first * chunk_ns // plan.lag_ns, ceil_div(math.ceil(stop * chunk_ns), plan.lag_ns)
    return hashlib.sha256("".join(channel.data_digest(*lags) for channel in plan.channels).encode()).hexdigest()[:16]
