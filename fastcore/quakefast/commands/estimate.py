"""A plan in, roughly what it would cost from nothing out.

The constants are fitted to real and synthetic runs: `python -m benchmarks.estimates` holds them against finished ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from quakefast.match import jobs as catalogue
from quakefast.planning import jobs
from quakefast.planning.channels import Channel
from quakefast.planning.plan import Job, Plan
from quakefast.provenance import jobs as provenance
from quakefast.report import jobs as report
from quakefast.timing import coverage
from quakefast.waveforms.grid import CHUNK
from quakefast.waveforms.jobs import layout

# CPU seconds. Snakemake's start, its share of a job, and the job's own start.
_START_S, _SCHEDULING_S, _JOB_S = 3.0, 0.03, 0.28
# For a fingerprint of this many coefficients. Costs are taken to grow in step with its size.
_USUAL_COEFFICIENTS = 2048
_STATISTICS_S, _FINGERPRINT_S = 20e-6, 13e-6
# In the exhaustive search, for each earlier partition that a fingerprint is searched against.
_EARLIER_PARTITION_S = 2.1e-6
# For a sample of one channel on the catalogue's grid: to store and migrate it, and to match it with one template.
_SAMPLE_S, _TEMPLATE_SAMPLE_S = 0.5e-6, 6e-9
# To group, pick and measure an event on one channel. A template has only the nearest channels.
_EVENT_CHANNEL_S, _CHANNELS_A_TEMPLATE = 9e-3, 30
# Only the run can tell how many earthquakes there are. Short records are chosen for being busy, and long ones are not.
_EVENTS_IN_AN_HOUR, _EVENTS_A_TEMPLATE = 120, 4
# Bytes. Real noise gives some five pairs and three clusters a fingerprint in a day, or within the full span and beyond.
_FINGERPRINT_BYTES, _PAIR_BYTES, _CLUSTER_BYTES, _USUAL_LAGS = 520, 50, 100, 72_000
_SAMPLE_BYTES, _EVENT_CHANNEL_BYTES, _OTHER_BYTES = 6.2, 1500, 35
# Of a channel, when its files are discarded.
_PARTITIONS_AT_ONCE = 4


@dataclass(frozen=True)
class Estimate:
    jobs: int
    events: int
    """The number of earthquakes that the costs allow for."""
    cpu_s: float
    snakemake_s: float
    wall_s: float
    largest_job_mb: int
    all_cores_mb: int
    disk_bytes: float
    kept_bytes: float
    """What is left once the files under `performance.discard` are deleted."""


def estimate(plan: Plan, cores: int) -> Estimate:
    grid, channels = layout(plan).grid, len(plan.channels)
    events = float(f"{_EVENTS_IN_AN_HOUR * math.sqrt(plan.seconds / grid.scale / 3600):.1g}")
    templates = min(events / _EVENTS_A_TEMPLATE, plan.settings.sweep.max_templates)
    samples = plan.fingerprints * plan.lag_ns / float(grid.interval_ns)
    near = min(channels, _CHANNELS_A_TEMPLATE)
    later_s = (
        samples * (_SAMPLE_S + _TEMPLATE_SAMPLE_S * templates * near / channels) + events * near * _EVENT_CHANNEL_S
    )
    parts = [
        (_up_to_candidates(plan), sum(_searching_s(plan, channel) for channel in plan.channels)),
        (_after_candidates(plan), later_s),
    ]
    every = [job for stages, _ in parts for stage in stages for job in stage]
    snakemake_s = _START_S + _SCHEDULING_S * len(every)
    cpu_s = snakemake_s + _JOB_S * len(every) + sum(work_s for _, work_s in parts)
    longest_s = sum(_one_after_another_s(stages, work_s, cores) for stages, work_s in parts)
    return Estimate(
        len(every),
        math.ceil(events),
        cpu_s,
        snakemake_s,
        _START_S + max((cpu_s - _START_S) / cores, longest_s),
        *_memory_mb(every, cores),
        *_disk_bytes(plan, events * near * _EVENT_CHANNEL_BYTES),
    )


def _searching_s(plan: Plan, channel: Channel) -> float:
    rows, is_exhaustive = plan.rows[channel.name].values(), jobs.full_span(plan, channel.name) is None
    each_s = sum(count * (_FINGERPRINT_S + is_exhaustive * at * _EARLIER_PARTITION_S) for at, count in enumerate(rows))
    sample_s = _STATISTICS_S * min(sum(rows), channel.settings.statistics.sample_images)
    return (each_s + sample_s) * channel.geometry.coefficients / _USUAL_COEFFICIENTS


def _one_after_another_s(stages: list[list[Job]], work_s: float, cores: int) -> float:
    """However many cores there are, each stage waits for its longest job. The planners say how the work is shared."""
    scale = work_s / sum(job.cpu_s for stage in stages for job in stage)
    return sum(_JOB_S + scale * max(job.cpu_s / min(job.threads, cores) for job in stage) for stage in stages)


def _memory_mb(every: list[Job], cores: int) -> tuple[int, int]:
    """Return the most for one job, and for all at once: at worst, those that need most for each of their cores."""
    sizes = [(job.megabytes(min(job.threads, cores)), min(job.threads, cores)) for job in every]
    together_mb, free = 0, cores
    for mem_mb, threads in sorted(sizes, key=lambda size: -size[0] / size[1]):
        if threads <= free:
            together_mb, free = together_mb + mem_mb, free - threads
    return max(sizes)[0], max(together_mb, max(sizes)[0])


def _disk_bytes(plan: Plan, results_bytes: float) -> tuple[float, float]:
    """Return the most that the run holds at once, and what it keeps."""
    discard, peak, kept = plan.settings.performance.discard, results_bytes, results_bytes
    for channel in plan.channels:
        rows, count = list(plan.rows[channel.name].values()), plan.counts[channel.name]
        # In the exhaustive search, chance pairs grow with the square of the duration. Each further hash leaves a fifth.
        days = count / _USUAL_LAGS * 0.2 ** (plan.hashes[channel.name] - 4)
        more = max(days, 0.5) if jobs.full_span(plan, channel.name) is None else 1
        sizes = {"pairs": more * _PAIR_BYTES, "clusters": more * _CLUSTER_BYTES}
        sizes["fingerprints"] = _FINGERPRINT_BYTES * channel.geometry.coefficients / _USUAL_COEFFICIENTS
        for kind, size in sizes.items():
            peak += size * (min(count, _PARTITIONS_AT_ONCE * max(rows)) if kind in discard else count)
            kept += size * (sum(rows[-2:]) * (kind == "fingerprints") if kind in discard else count)
        peak, kept = peak + count * _OTHER_BYTES, kept + count * _OTHER_BYTES
    # A chunk with any data is stored whole, for every channel.
    lags = float(CHUNK * layout(plan).grid.interval_ns) / plan.lag_ns
    chunks = coverage.union([np.floor(plan.recorded / lags).astype(np.int64) + np.array([0, 1])])
    waveforms = float(np.diff(chunks).sum()) * CHUNK * len(plan.channels) * _SAMPLE_BYTES
    return peak + waveforms, kept + waveforms * ("waveforms" not in discard)


def _up_to_candidates(plan: Plan) -> list[list[Job]]:
    partitions = [(channel, period) for channel, periods in plan.partitions.items() for period in periods]
    return [
        [jobs.statistics(plan, channel) for channel in plan.channel],
        [jobs.fingerprint(plan, *each) for each in partitions],
        [jobs.availability(plan)],
        [jobs.occurrence(plan, channel, period) for channel, periods in plan.windows.items() for period in periods],
        [jobs.search(plan, *each) for each in partitions],
        [jobs.cluster(plan, station, period) for station in plan.stations for period in jobs.periods_of(plan, station)],
        [jobs.agree(plan, period) for period in plan.periods],
        [jobs.associate(plan)],
        [Job()],
    ]


def _after_candidates(plan: Plan) -> list[list[Job]]:
    """A stage that costs more than a few seconds belongs here."""
    checksums = [provenance.checksum(plan, station) for station in plan.stations]
    return [
        *catalogue.every_stage(plan),
        [report.review(plan)],
        [report.page(plan)],
        checksums,
        [provenance.record(plan)],
    ]
