"""The jobs after the catalogue: the comparison with the user's own, and the exports. No earlier job depends on them."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

from quakefast.planning import memory, paths
from quakefast.planning.channels import make_geometry
from quakefast.settings import Settings
from quakefast.timing.times import SECOND_NS, to_ns

if TYPE_CHECKING:
    from quakefast.planning.plan import Plan

# The settings without which a stage has no job.
NEEDS = {"known": ("catalog",), "relocation": ("catalog", "stations")}
# Lengths of time are given for this spectrogram window, and follow it.
_USUAL_WINDOW_S = 6.0
_FOREVER_NS = 2**63 - 1
# Memory for a megabyte of the user's catalogue and for an event, and that of SciPy's filters or a block of windows.
_MB_A_CATALOG_MB, _MB_AN_EVENT, _LIBRARIES_MB = 30, 1.5e-3, 100
# Limits allow for an event this often, and for these CPU seconds an event and channel.
_BUSIEST_S, _CPU_S = 120, 3e-3


def plan_exports(plan: "Plan") -> None:
    settings, geometry = plan.settings, make_geometry(plan.settings)
    channels, scale = sorted(channel.name for channel in plan.channels), geometry.window_s / _USUAL_WINDOW_S
    reading: dict[str, Any] = {"archive": paths.ARCHIVE, "used": {"channels": channels, **_limits_ns(settings)}}
    events = max(each.count(each.first, each.stop) for each in plan.channels) * plan.lag_ns / SECOND_NS / _BUSIEST_S
    events_mb = memory.BASE_MB + _MB_AN_EVENT * events
    reading_mb = _LIBRARIES_MB + sum(max(memory.reading_mb(channel) - 90, 0) for channel in plan.channels)

    def add(stage: str, arguments: dict[str, Any], inputs: dict[str, list[str]], more_mb: float) -> None:
        if all(getattr(settings, name) for name in NEEDS.get(stage, ())):
            needs: dict[str, Any] = {"mem_mb": partial(_whole, events_mb + more_mb), "by_default": stage == "known"}
            plan.add(stage, (), arguments, inputs=inputs, cpu_s=1 + _CPU_S * events * len(channels), **needs)

    tables = {name: [paths.OUTPUTS["catalogue"][name]] for name in ("events_csv", "arrivals_csv")}
    stations = {"stations": [str(settings.stations)]} if settings.stations else {}
    signals = [
        *tables["events_csv"],
        *(paths.OUTPUTS["associate"][name] for name in ("candidates_csv", "glitches_csv")),
    ]
    if catalog := settings.catalog:
        catalog_mb = _MB_A_CATALOG_MB * catalog.stat().st_size / 1e6 if catalog.is_file() else 0
        inputs = tables | stations | {"catalog": [str(catalog)]}
        add("known", reading | {"slack_s": geometry.window_s / 2}, inputs, catalog_mb)
        tables = tables | {"known_csv": [paths.OUTPUTS["known"]["known_csv"]]}
        signals.append(paths.OUTPUTS["known"]["missed_csv"])

    reading |= {"scale": scale}
    waveforms = {"waveforms": [job.outputs["output"] for job in plan.jobs["waveforms"].values()]}
    # Twice the working rate, since EQcorrscan aligns channels only to the nearest sample.
    filtering = {"band_hz": settings.band_hz, "rate_hz": math.ceil(2 * geometry.rate_hz)}
    add("quakeml", {"channels": channels}, tables, 0)
    add("relocation", {"scale": scale}, tables | stations | waveforms, _LIBRARIES_MB)
    add("mseed", reading | {"kind": "mseed"}, tables, reading_mb)
    add("sac", reading | {"kind": "sac"}, tables | stations, reading_mb)
    add("eqcorrscan", reading | filtering, tables, reading_mb)
    add("seisbench", reading, tables | stations | {"signals": signals}, reading_mb)


def _limits_ns(settings: Settings) -> dict[str, int]:
    return {
        "start_ns": to_ns(settings.start) if settings.start else -_FOREVER_NS,
        "end_ns": to_ns(settings.end) if settings.end else _FOREVER_NS,
    }


def _whole(megabytes: float, threads: int) -> int:
    return round(megabytes)
