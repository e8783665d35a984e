"""The last jobs of a run: the review that makes the final tables, and the report."""

import sys

from quakefast.planning import memory
from quakefast.planning.channels import make_geometry
from quakefast.planning.plan import Job, Plan

# A new stack can move an event's first onset. A quarter of a fingerprint, 3.4 s by default, allows for that.
_MATCHES_A_SPAN = 4
_MB_AN_EVENT, _PAGE_MB = 3e-3, 300
# Threads read the archive, which is slow only where the events are spread over many files.
_EVENTS_A_THREAD, _MOST_THREADS = 50_000, 4


def review(plan: Plan) -> Job:
    arguments = {"within_ns": make_geometry(plan.settings).span_ns // _MATCHES_A_SPAN}
    return Job(arguments, mem_mb=memory.BASE_MB + _MB_AN_EVENT * plan.most_events, cpu_s=1 + plan.most_events * 1e-4)


def relocation(plan: Plan) -> list[str]:
    """The page shows a relocation that is asked for with it, or was made before, and so keeps that up to date."""
    path = "results/relocated.csv"
    return [path] if (plan.root / path).exists() or {"relocated", path} & set(sys.argv) else []


def page(plan: Plan) -> Job:
    """It reads the archive, but needs no digest of it: results/channels.csv, an input, is made anew with any change."""
    settings, events, geometry = plan.settings, plan.most_events, make_geometry(plan.settings)
    bands = {each.name: each.geometry.band_hz for each in plan.channels if each.geometry.band_hz != geometry.band_hz}
    arguments = {"review_name": settings.review.name if settings.review else None, "bands": bands}
    tables_mb = memory.BASE_MB + _PAGE_MB + events * (_MB_AN_EVENT + 2e-4 * len(plan.stations))
    reading_mb = max(map(memory.reading_mb, plan.channels))
    return Job(
        review(plan).arguments | arguments | {"lag_ns": geometry.lag_ns, "span_ns": geometry.span_ns},
        threads=min(1 + int(events // _EVENTS_A_THREAD), _MOST_THREADS, settings.performance.threads),
        mem_mb=lambda threads: tables_mb + threads * reading_mb,
        cpu_s=5 + events * 2e-4,
    )
