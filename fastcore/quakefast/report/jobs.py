"""The last jobs of a run: the review that makes the final tables, and the report."""

from quakefast.planning import memory
from quakefast.planning.channels import make_geometry
from quakefast.planning.plan import Job, Plan

# A new stack can move an event's first onset. A quarter of a fingerprint, 3.4 s by default, allows for that.
_MATCHES_A_SPAN = 4
_MB_AN_EVENT, _PAGE_MB = 3e-3, 150


def review(plan: Plan) -> Job:
    arguments = {"within_ns": make_geometry(plan.settings).span_ns // _MATCHES_A_SPAN}
    return Job(arguments, mem_mb=memory.BASE_MB + _MB_AN_EVENT * plan.most_events, cpu_s=1 + plan.most_events * 1e-4)


def page(plan: Plan) -> Job:
    file, events = plan.settings.review, plan.most_events
    return Job(
        review(plan).arguments | {"review_name": file.name if file else None},
        mem_mb=memory.BASE_MB + _PAGE_MB + events * (_MB_AN_EVENT + 1e-4 * len(plan.stations)),
        cpu_s=3 + events * 2e-4,
    )
