"""The checksums of the waveforms, a job a station, and the record of the run. No other job waits for them."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from quakefast.fingerprint.windows import block_lags, raw_span_ns
from quakefast.planning import memory
from quakefast.planning.channels import Channel
from quakefast.planning.plan import Job, Plan
from quakefast.provenance.checksums import Stamp, within
from quakefast.storage.stamps import digest
from quakefast.timing.times import ceil_div

# Of a slow shared disk.
_BYTES_A_SECOND = 100e6
_BYTES_A_THREAD = 2e9
_MB_A_FILE = 0.005


def checksum(plan: Plan, station: str) -> Job:
    return _checksums(plan)[station]


def record(plan: Plan) -> Job:
    settings = plan.settings.model_dump(mode="json", exclude={"performance", "paper"})
    files = sum(len(channel.sources) for channel in plan.channels)
    return Job({"chosen": _chosen(plan)}, digest(settings), mem_mb=memory.BASE_MB + _MB_A_FILE * files)


def named_files(plan: Plan) -> list[Path]:
    """Return the files that the settings name, other than waveforms."""
    return [path for path in _paths_in(plan.settings.model_dump()) if path.is_file()]


def files_read(channel: Channel) -> set[Stamp]:
    return within(channel.sources, *_span_of_files_ns(channel))


@lru_cache(4)
def _checksums(plan: Plan) -> dict[str, Job]:
    """A file that holds several stations belongs to the first."""
    listed, jobs = dict[Stamp, str](), {}
    spans_ns = {channel.name: _span_of_files_ns(channel) for channel in plan.channels}
    for station, channels in sorted(plan.stations.items()):
        files = {stamp: each.name for each in channels for stamp in within(each.sources, *spans_ns[each.name])}
        others = {listed[stamp] for stamp in files if stamp in listed}
        own = sorted(stamp for stamp in files if stamp not in listed)
        listed = files | listed
        size = sum(stamp[1] for stamp in own)
        jobs[station] = Job(
            {
                "spans_ns": {channel.name: spans_ns[channel.name] for channel in channels},
                "others_ns": {name: spans_ns[name] for name in others},
            },
            digest(own),
            threads=min(int(size / _BYTES_A_THREAD) + 1, plan.settings.performance.threads),
            mem_mb=memory.BASE_MB + _MB_A_FILE * len(files),
            cpu_s=size / _BYTES_A_SECOND,
        )
    return jobs


def _span_of_files_ns(channel: Channel) -> tuple[int, int]:
    """From the start of the first file that is read to the end of the last: it changes only if those files do."""
    lags = block_lags(channel.geometry)
    start_ns, end_ns = raw_span_ns(channel.geometry, channel.first // lags * lags, ceil_div(channel.stop, lags) * lags)
    spans: list[list[int]] = [span for span in channel.file_spans.tolist() if span[0] < end_ns and span[1] > start_ns]
    return min(span[0] for span in spans), max(span[1] for span in spans)


def _chosen(plan: Plan) -> dict[str, dict[str, float]]:
    """Give each setting's usual value, and the stations or channels that have another."""
    values: dict[str, dict[str, Any]] = {
        "fingerprint.rate_hz": {channel.name: channel.geometry.rate_hz for channel in plan.channels},
        "search.hashes": plan.hashes,
        "cluster.min_pairs": dict(sorted(plan.min_pairs.items())),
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
