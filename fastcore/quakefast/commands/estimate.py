"""A plan in, roughly what it would cost from nothing out."""

from dataclasses import dataclass

from quakefast.match import jobs as catalogue
from quakefast.planning import jobs
from quakefast.planning.plan import Job, Plan
from quakefast.provenance import jobs as provenance
from quakefast.report import jobs as report

# Measured on one core, for a fingerprint of this many coefficients. Costs are taken to grow in step with its size.
_USUAL_COEFFICIENTS = 2048
_FINGERPRINT_S = 11e-6
_FINGERPRINT_BYTES = 560
# For each earlier partition that a fingerprint is searched against.
_EARLIER_PARTITION_S = 2.1e-6
# The catalogue's stages keep each channel's band-passed samples.
_SAMPLE_BYTES = 4
_JOB_S = 0.3
_START_S = 3.0


@dataclass(frozen=True)
class Estimate:
    jobs: int
    fingerprints: int
    cpu_s: float
    wall_s: float
    largest_job_mb: int
    all_cores_mb: int
    disk_bytes: float


def estimate(plan: Plan, cores: int) -> Estimate:
    work_s, disk_bytes, longest_s = 0.0, 0.0, 0.0
    for channel in plan.channels:
        size = channel.geometry.coefficients / _USUAL_COEFFICIENTS
        for earlier, (period, count) in enumerate(plan.rows[channel.name].items()):
            own_s = count * size * (_FINGERPRINT_S + earlier * _EARLIER_PARTITION_S)
            work_s += own_s
            disk_bytes += count * (size * _FINGERPRINT_BYTES + channel.geometry.lag_samples * _SAMPLE_BYTES)
            longest_s = max(longest_s, own_s / min(jobs.search(plan, channel.name, period).threads, cores))

    searching, later = _up_to_candidates(plan), _after_candidates(plan)
    for stage in later:
        work_s += sum(job.cpu_s for job in stage)
        longest_s += max(job.cpu_s / min(job.threads, cores) for job in stage)
    every = [job for stage in searching + later for job in stage]
    sizes = [(job.megabytes(min(job.threads, cores)), min(job.threads, cores)) for job in every]
    # At worst, the jobs that need most for each of their cores all run at once.
    all_cores_mb, free = 0, cores
    for mem_mb, threads in sorted(sizes, key=lambda size: -size[0] / size[1]):
        if threads <= free:
            all_cores_mb, free = all_cores_mb + mem_mb, free - threads
    largest_mb = max(sizes)[0]
    cpu_s = work_s + len(every) * _JOB_S
    # However many cores there are, the stages come one after another.
    wall_s = _START_S + max(cpu_s / cores, longest_s + len(searching + later) * _JOB_S)
    return Estimate(
        len(every), plan.fingerprints, _START_S + cpu_s, wall_s, largest_mb, max(all_cores_mb, largest_mb), disk_bytes
    )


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
