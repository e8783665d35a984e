"""What the jobs from the candidates to the catalogue need: their arguments, threads, memory and time."""

import math
from functools import partial

from quakefast.planning import memory
from quakefast.planning.plan import Job, Plan
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms import jobs as stored

# Rough CPU seconds: to migrate a chunk, for each station; to match it with a template; and to handle one event.
_MIGRATE_S, _TEMPLATE_S, _EVENT_S = 0.25, 0.015, 0.1
_USUAL_TEMPLATES = 100
# Time limits allow for an event this often, and a network-wide job is given a thread for each so much data.
_USUAL_S, _SECONDS_A_THREAD = 240, 3600
# SciPy, and the trial hypocentres for each station.
_SCIPY_MB, _VOLUME_MB = 110, 6
# What a template and a member of its family take.
_TEMPLATE_MB = 0.02


def onsets(plan: Plan, period: str) -> Job:
    own, (first, stop) = stored.layout(plan), stored.layout(plan).partitions[period]
    thread_mb = 60 + 1.4 * own.recorded_mb + _VOLUME_MB * len(plan.stations)
    return Job(
        {"first": first, "stop": stop, "limits": plan.settings.search_volume.model_dump()},
        threads=min(stop - first, plan.settings.performance.threads),
        mem_mb=partial(stored.threaded_mb, _fixed_mb(plan), thread_mb),
        cpu_s=2 + _MIGRATE_S * (stop - first) * len(plan.stations),
    )


def families(plan: Plan) -> Job:
    return Job(
        {"span_s": _span_s(plan)},
        threads=_threads(plan),
        mem_mb=partial(
            stored.threaded_mb, memory.BASE_MB + 60 + 4 * stored.layout(plan).chunk_mb + plan.most_events * 2e-3, 20
        ),
        cpu_s=2 + plan.seconds / _USUAL_S * _EVENT_S,
    )


def templates(plan: Plan) -> Job:
    thread_mb = 30 + 0.5 * stored.layout(plan).recorded_mb + _VOLUME_MB * len(plan.stations)
    return Job(
        {"limits": plan.settings.search_volume.model_dump()},
        threads=_threads(plan),
        mem_mb=partial(stored.threaded_mb, _fixed_mb(plan) + min(plan.most_events, 100_000) * _TEMPLATE_MB, thread_mb),
        cpu_s=2 + plan.seconds / _USUAL_S * _EVENT_S,
    )


def sweep(plan: Plan, period: str) -> Job:
    own, most = stored.layout(plan), plan.settings.sweep.max_templates
    first, stop = own.partitions[period]
    fixed_mb = _fixed_mb(plan) + min(most, plan.most_events) * 5 * _TEMPLATE_MB + plan.most_events * 2e-4
    return Job(
        {"first": first, "stop": stop},
        threads=min(stop - first, plan.settings.performance.threads),
        mem_mb=partial(stored.threaded_mb, fixed_mb, 60 + 12 * own.chunk_mb),
        cpu_s=2 + (stop - first) * (_TEMPLATE_S * min(most, _USUAL_TEMPLATES) + own.chunk_mb / 50),
    )


def measure(plan: Plan) -> Job:
    return Job(
        {"span_s": _span_s(plan)},
        mem_mb=_fixed_mb(plan) + plan.most_events * 3e-3,
        cpu_s=2 + plan.seconds / _USUAL_S * 1e-3,
    )


def every_stage(plan: Plan) -> list[list[Job]]:
    """Return the jobs of each stage, for `quakefast check`."""
    store, migrate, match = (
        [each(plan, period) for period in stored.periods(plan)] for each in (stored.waveforms, onsets, sweep)
    )
    return [store, migrate, [families(plan)], [templates(plan)], match, [measure(plan)]]


def _fixed_mb(plan: Plan) -> float:
    return memory.BASE_MB + _SCIPY_MB + stored.layout(plan).reading_mb


def _threads(plan: Plan) -> int:
    return min(math.ceil(plan.seconds / _SECONDS_A_THREAD), plan.settings.performance.threads)


def _span_s(plan: Plan) -> float:
    return max(channel.geometry.span_ns for channel in plan.channels) / SECOND_NS
