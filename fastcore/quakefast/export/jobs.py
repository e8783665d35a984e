"""The jobs after the catalogue: the comparison with the user's own, and the exports. No earlier job depends on them."""

import math
from typing import Any

from quakefast.planning import memory
from quakefast.planning.channels import make_geometry
from quakefast.planning.plan import Job, Plan
from quakefast.timing.times import to_ns

# Lengths of time are given for this spectrogram window, and follow it.
_USUAL_WINDOW_S = 6.0
_FOREVER_NS = 2**63 - 1
# Memory for a megabyte of the user's catalogue and for an event, and that of SciPy's filters or a block of windows.
_MB_A_CATALOG_MB, _MB_AN_EVENT, _LIBRARIES_MB = 30, 1.5e-3, 100
# Limits allow for an event this often, and for these CPU seconds an event and channel.
_BUSIEST_S, _CPU_S = 120, 3e-3


def known(plan: Plan) -> Job:
    catalog = plan.settings.catalog
    catalog_mb = _MB_A_CATALOG_MB * catalog.stat().st_size / 1e6 if catalog and catalog.is_file() else 0
    return _job(plan, catalog_mb, used=_used(plan), slack_s=make_geometry(plan.settings).window_s / 2)


def quakeml(plan: Plan) -> Job:
    return _job(plan, 0, channels=sorted(plan.channel))


def relocation(plan: Plan) -> Job:
    return _job(plan, _LIBRARIES_MB, scale=_scale(plan))


def cuts(plan: Plan, **arguments: Any) -> Job:
    """For any export that reads each event's raw waveforms."""
    reading_mb = _LIBRARIES_MB + sum(max(memory.reading_mb(channel) - 90, 0) for channel in plan.channels)
    return _job(plan, reading_mb, used=_used(plan), scale=_scale(plan), **arguments)


def eqcorrscan(plan: Plan) -> Job:
    # Twice the working rate, since EQcorrscan aligns channels only to the nearest sample.
    return cuts(plan, rate_hz=math.ceil(2 * make_geometry(plan.settings).rate_hz))


def _job(plan: Plan, more_mb: float, **arguments: Any) -> Job:
    events = plan.seconds / _BUSIEST_S
    mem_mb = memory.BASE_MB + _MB_AN_EVENT * events + more_mb
    return Job(arguments, mem_mb=mem_mb, cpu_s=1 + _CPU_S * events * len(plan.channels))


def _scale(plan: Plan) -> float:
    return make_geometry(plan.settings).window_s / _USUAL_WINDOW_S


def _used(plan: Plan) -> dict[str, Any]:
    start, end = plan.settings.start, plan.settings.end
    limits = {"start_ns": to_ns(start) if start else -_FOREVER_NS, "end_ns": to_ns(end) if end else _FOREVER_NS}
    return {"channels": sorted(plan.channel), **limits}
