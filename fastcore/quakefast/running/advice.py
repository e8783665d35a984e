"""Say what new data makes a run redo because a setting follows the archive, and which lines would have kept it."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

import yaml

from quakefast.planning import paths
from quakefast.planning.jobs import Job
from quakefast.planning.pins import pins
from quakefast.planning.plan import Plan
from quakefast.running.staleness import DATA, Stale
from quakefast.storage.atomic import replacing


def remember_pins(plan: Plan) -> None:
    with replacing(plan.root / paths.PINS) as partial:
        partial.write_text(
            json.dumps({"pins": pins(plan.channels, plan.hashes), "ends": _ends(plan)}), encoding="utf-8"
        )


def advice(plan: Plan, stale: Mapping[Job, Stale]) -> str:
    settings = {channel.name: channel.settings for channel in plan.channels}
    resampled, rehashed = set(), {}
    for job, (cause, receipt) in stale.items():
        if job.stage == "statistics" and cause == DATA and settings[job.key[0]].statistics.end is None:
            resampled.add(job.key[0])
        if job.stage == "search" and receipt and settings[job.key[0]].search.hashes is None:
            before = receipt.spec["arguments"].get("lsh", {}).get("hashes")
            if before and before != plan.hashes[job.key[0]]:
                rehashed[job.key[0]] = before

    redone, lines = [], dict[str, Any]()
    if resampled and (period := _period_before_growth(plan)):
        redone.append(
            f"New data changes the statistics, so {len(resampled)} channels are fingerprinted and searched again from "
            "their start."
        )
        lines |= period
    if rehashed:
        redone.append(f"The number of hashes follows the duration, so {len(rehashed)} channels are searched again.")
        lines["search"] = {"hashes": max(rehashed.values())}
    if not redone:
        return ""
    return (
        f"quakefast: {' '.join(redone)}\nThese lines in the settings would have avoided that:\n"
        f"{textwrap.indent(yaml.safe_dump(lines, sort_keys=False), '    ')}"
        + (
            "Adding the statistics lines redoes those channels once too, so now is the time."
            if "statistics" in lines
            else ""
        )
    )


def _period_before_growth(plan: Plan) -> dict[str, Any]:
    """Return nothing if the archive has not grown: no line avoids the effect of a file replaced within the period."""
    try:
        before = json.loads((plan.root / paths.PINS).read_bytes())
    except (OSError, ValueError):
        return {}
    period = {name: value for name, value in before["pins"].items() if name != "search"}
    return period if any(end > before["ends"].get(name, end) for name, end in _ends(plan).items()) else {}


def _ends(plan: Plan) -> dict[str, int]:
    return {channel.name: int(channel.recorded[-1, 1]) * plan.lag_ns for channel in plan.channels}
