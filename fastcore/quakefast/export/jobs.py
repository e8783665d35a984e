"""The jobs that take the finished events: magnitudes, comparison, relocation and exports. Detection needs none."""

import math
from dataclasses import replace
from typing import Any

from quakefast.errors import UserError
from quakefast.inputs.network import network_of
from quakefast.planning import memory
from quakefast.planning.channels import make_geometry
from quakefast.planning.plan import Job, Plan
from quakefast.storage.stamps import digest
from quakefast.timing.times import to_ns

# Lengths of time are given for this spectrogram window, and follow it.
_USUAL_WINDOW_S = 6.0
_FOREVER_NS = 2**63 - 1
# Memory for a megabyte of the user's catalogue and for an event, and that of SciPy's filters or a block of windows.
_MB_A_CATALOG_MB, _MB_AN_EVENT, _LIBRARIES_MB = 30, 1.5e-3, 100
# Limits allow for an event this often, and for these CPU seconds an event and channel.
_BUSIEST_S, _CPU_S = 120, 3e-3
_CPU_S_A_THREAD = 10
# A block of windows to correlate; and the solver's buffers, and its memory for a megabyte of differential times.
_MB_A_CHANNEL, _SOLVER_MB, _SHARE_OF_DIFFERENCES = 2, 200, 2.5


def known(plan: Plan) -> Job:
    catalog = plan.settings.catalog
    catalog_mb = _MB_A_CATALOG_MB * catalog.stat().st_size / 1e6 if catalog and catalog.is_file() else 0
    geometry = make_geometry(plan.settings)
    lengths = {"slack_s": geometry.window_s / 2, "lag_ns": geometry.lag_ns, "span_ns": geometry.span_ns}
    return _job(plan, catalog_mb, used=_used(plan), **lengths)


def quakeml(plan: Plan) -> Job:
    return _job(plan, _LIBRARIES_MB, used=_used(plan))


def tables(plan: Plan) -> Job:
    """For any export that reads no waveforms."""
    return _job(plan, _LIBRARIES_MB, used=_used(plan), scale=_scale(plan))


def magnitudes(plan: Plan) -> Job:
    # Each process holds a stretch of every channel, and any files that can only be decoded whole.
    each_mb = _LIBRARIES_MB + sum(memory.reading_mb(channel) - 100 + _MB_A_CHANNEL / 2 for channel in plan.channels)
    job = _job(plan, each_mb, used=_used(plan), scale=_scale(plan), magnitude=plan.settings.magnitude.model_dump())
    waveforms = digest([each.data_digest(each.first, each.stop) for each in plan.channels])
    return _on_threads(plan, replace(job, waveforms=waveforms), each_mb)


def coordinates(plan: Plan) -> list[str]:
    """The file of stations, for a target that cannot do without coordinates."""
    if file := plan.settings.stations:
        return [str(file.absolute() if plan.root.parts else file)]
    if not network_of(None, {each.name: each.sources for each in plan.channels})[0].sites:
        raise UserError("Relocation needs stations in the settings: there are no coordinates.\nSee docs/relocation.md.")
    return []


def differences(plan: Plan) -> Job:
    block_mb = _MB_A_CHANNEL * len(plan.channels)
    return _on_threads(plan, _job(plan, _LIBRARIES_MB + block_mb, used=_used(plan), scale=_scale(plan)), block_mb)


def relocated(plan: Plan) -> Job:
    job = tables(plan)
    return replace(
        job, mem_mb_by_input=lambda input_mb: job.megabytes(1) + _SOLVER_MB + _SHARE_OF_DIFFERENCES * input_mb
    )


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


def _on_threads(plan: Plan, job: Job, each_mb: float) -> Job:
    threads = min(plan.settings.performance.threads, math.ceil(job.cpu_s / _CPU_S_A_THREAD))
    return replace(job, threads=threads, mem_mb=lambda count: job.megabytes(1) + (count - 1) * each_mb)


def _scale(plan: Plan) -> float:
    return make_geometry(plan.settings).window_s / _USUAL_WINDOW_S


def _used(plan: Plan) -> dict[str, Any]:
    start, end = plan.settings.start, plan.settings.end
    limits = {"start_ns": to_ns(start) if start else -_FOREVER_NS, "end_ns": to_ns(end) if end else _FOREVER_NS}
    return {"channels": sorted(plan.channel), "vertical": plan.settings.vertical, **limits}
