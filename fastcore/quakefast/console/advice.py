"""Say what new data makes a run redo because a setting follows the archive, and which lines would have kept it."""

import textwrap
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import yaml

from quakefast.errors import counted
from quakefast.planning import paths
from quakefast.planning.pins import pins
from quakefast.planning.plan import Plan
from quakefast.storage.memos import recall, remember


def remember_pins(plan: Plan) -> None:
    remember(plan.root / paths.PINS, {"pins": pins(plan.channels, plan.hashes), "ends": _ends(plan)})


def advice(plan: Plan, with_new_data: Iterable[str], hashes_before: Mapping[str, int]) -> str:
    """Take the channels whose statistics have other waveforms, and those whose search had other hashes."""
    resampled = [name for name in with_new_data if not plan.channel[name].settings.statistics.end]
    rehashed = {name: count for name, count in hashes_before.items() if not plan.channel[name].settings.search.hashes}
    redone, lines = [], dict[str, Any]()
    if resampled and (period := _period_before_growth(plan)):
        redone.append(
            f"New data changes the statistics, so {_channels(resampled)} fingerprinted and searched again in full."
        )
        lines |= period
    if rehashed:
        redone.append(f"The number of hashes follows the duration, so {_channels(rehashed)} searched again.")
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


def _channels(names: Sized) -> str:
    return counted(len(names), "channel is", "channels are")


def _period_before_growth(plan: Plan) -> dict[str, Any]:
    """Return nothing if the archive has not grown: no line avoids the effect of a file replaced within the period."""
    if not (before := recall(plan.root / paths.PINS)):
        return {}
    period = {name: value for name, value in before["pins"].items() if name != "search"}
    return period if any(end > before["ends"].get(name, end) for name, end in _ends(plan).items()) else {}


def _ends(plan: Plan) -> dict[str, int]:
    return {channel.name: int(channel.recorded[-1, 1]) * plan.lag_ns for channel in plan.channels}
