"""Plan the checksums of the waveforms, a job a station, and the record of the run. No other job waits for them."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakefast.fingerprint.windows import block_lags, raw_span_ns
from quakefast.planning import memory, paths
from quakefast.planning.channels import Channel
from quakefast.running.checksums import Stamp, within
from quakefast.stages import STAGES
from quakefast.timing.times import ceil_div

if TYPE_CHECKING:
    from quakefast.planning.plan import Plan

# Of a slow shared disk.
_BYTES_A_SECOND = 100e6
_BYTES_A_THREAD = 2e9
_MB_A_FILE = 0.005


def plan_provenance(plan: "Plan") -> None:
    """This comes after every other stage, whose tables it records."""
    listed: dict[Stamp, str] = {}
    spans_ns = {channel.name: _span_of_files_ns(channel) for channel in plan.channels}
    for station, channels in sorted(plan.stations.items()):
        files = {stamp: each.name for each in channels for stamp in within(each.sources, *spans_ns[each.name])}
        others = {listed[stamp] for stamp in files if stamp in listed}
        own = sorted(stamp for stamp in files if stamp not in listed)
        listed = files | listed
        arguments: dict[str, Any] = {"archive": paths.ARCHIVE, "others_ns": {name: spans_ns[name] for name in others}}
        arguments["spans_ns"] = {channel.name: spans_ns[channel.name] for channel in channels}
        size = sum(stamp[1] for stamp in own)
        threads = min(int(size / _BYTES_A_THREAD) + 1, plan.settings.performance.threads)
        needs: dict[str, Any] = {"threads": threads, "cpu_s": size / _BYTES_A_SECOND}
        mem_mb = round(memory.BASE_MB + _MB_A_FILE * len(files))
        plan.add("checksum", (station,), arguments, _digest(own), mem_mb=lambda _, mb=mem_mb: mb, **needs)

    inputs = {
        "checksums": [job.outputs["output"] for job in plan.jobs["checksum"].values()],
        "tables": [path for path in plan.results() if path.endswith(".csv") and path not in paths.NAMING_PATHS],
        "named_files": [str(path) for path in _paths_in(plan.settings.model_dump()) if path.is_file()],
    }
    arguments = {"settings_file": str(plan.root / paths.SETTINGS), "chosen": _chosen(plan)}
    arguments["revisions"] = {
        stage: STAGES[stage].revision
        for stage, jobs in plan.jobs.items()
        if stage != "bundle" and any(job.by_default for job in jobs.values())
    }
    data = _digest(plan.settings.model_dump(mode="json", exclude={"performance", "paper"}))
    total_mb = round(memory.BASE_MB + _MB_A_FILE * len(listed))
    plan.add("provenance", (), arguments, data, inputs=inputs, mem_mb=lambda _: total_mb, cpu_s=1)


def files_read(channel: Channel) -> set[Stamp]:
    return within(channel.sources, *_span_of_files_ns(channel))


def _span_of_files_ns(channel: Channel) -> tuple[int, int]:
    """From the start of the first file that is read to the end of the last: it changes only if those files do."""
    lags = block_lags(channel.geometry)
    start_ns, end_ns = raw_span_ns(channel.geometry, channel.first // lags * lags, ceil_div(channel.stop, lags) * lags)
    spans = [(min(each.spans).start_ns, max(span.end_ns for span in each.spans)) for each in channel.sources]
    spans = [span for span in spans if span[0] < end_ns and span[1] > start_ns]
    return min(span[0] for span in spans), max(span[1] for span in spans)


def _chosen(plan: "Plan") -> dict[str, dict[str, float]]:
    """Give each setting's usual value, and the stations or channels that have another."""
    values: dict[str, dict[str, Any]] = {
        "fingerprint.rate_hz": {channel.name: channel.geometry.rate_hz for channel in plan.channels},
        "search.hashes": plan.hashes,
        "cluster.min_pairs": {
            station: json.loads(job.spec)["arguments"]["min_pairs"] for (station,), job in plan.jobs["cluster"].items()
        },
    }
    usual = {setting: Counter(each.values()).most_common(1)[0][0] for setting, each in values.items()}
    return {
        setting: {"usual": usual[setting]} | {name: value for name, value in each.items() if value != usual[setting]}
        for setting, each in values.items()
    }


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
