"""The jobs up to the candidates: their settings in samples and lags, their threads and their memory."""

from functools import partial
from typing import Any

from quakefast.align.clusters import Neighbourhood
from quakefast.align.events import Timing
from quakefast.align.network import Agreement
from quakefast.fingerprint.windows import block_lags
from quakefast.planning import memory
from quakefast.planning.channels import make_geometry, selection_of
from quakefast.planning.plan import Job, Plan
from quakefast.search.minmax import Lsh
from quakefast.search.occurrence import sample_share
from quakefast.timing.times import SECOND_NS, ceil_div

# A thread is worth reserving for about this many fingerprints.
_FINGERPRINTS_A_THREAD = 50_000
# Where there is no repeating noise, which is nearly everywhere, the occurrence filter has next to nothing to do.
_OCCURRENCE_THREADS = 2
# Rough CPU seconds a fingerprint: to make it, to index it, to look it up, and in any other stage.
_CPU_S = {"fingerprint": 15e-6, "index": 10e-6, "query": 8e-6, "any": 5e-6}


def partitions_in_window(plan: Plan, channel: str, period: str) -> list[str]:
    first, stop = plan.windows[channel][period]
    return [label for label, span in plan.partitions[channel].items() if span[0] < stop and first < span[1]]


def partitions_so_far(plan: Plan, channel: str, period: str) -> list[str]:
    return [label for label, span in plan.partitions[channel].items() if span[0] < plan.partitions[channel][period][1]]


def windows_so_far(plan: Plan, channel: str, period: str) -> list[str]:
    return [label for label, span in plan.windows[channel].items() if span[0] < plan.partitions[channel][period][1]]


def statistics(plan: Plan, channel: str) -> Job:
    own = plan.channel[channel]
    (first, stop), images = own.sampled, own.settings.statistics.sample_images
    arguments = {"geometry": own.geometry, "first": first, "stop": stop, "images": images}
    return Job(arguments, own.data_digest(first, stop), mem_mb=memory.statistics_mb(own, images), cpu_s=images * 2e-4)


def fingerprint(plan: Plan, channel: str, period: str) -> Job:
    own, (first, stop) = plan.channel[channel], plan.partitions[channel][period]
    lags, rows = block_lags(own.geometry), own.count(first, stop)
    return Job(
        {"geometry": own.geometry, "first": first, "stop": stop},
        own.data_digest(first // lags * lags, ceil_div(stop, lags) * lags),
        threads=_threads(plan, rows),
        mem_mb=partial(memory.fingerprint_mb, own),
        cpu_s=_CPU_S["fingerprint"] * rows,
    )


def availability(plan: Plan) -> Job:
    mem_mb = memory.BASE_MB + (sum(map(len, plan.index.channels.values())) + len(plan.index.notes)) // 500
    cpu_s = 1 + sum(map(len, plan.partitions.values())) / 1000
    return Job({"selection": selection_of(plan.settings)}, plan.index.digest(), mem_mb=mem_mb, cpu_s=cpu_s)


def occurrence(plan: Plan, channel: str, period: str) -> Job:
    own, lsh, (first, stop) = plan.channel[channel], _lsh(plan, channel), plan.windows[channel][period]
    given, rows = own.settings.occurrence, own.count(first, stop)
    sampled = rows * sample_share(max((given.max_share or 0) * rows, given.min_matches))
    return Job(
        {"window": period, "first": first, "stop": stop, "lsh": lsh},
        threads=min(_threads(plan, rows), _OCCURRENCE_THREADS),
        mem_mb=partial(memory.occurrence_mb, max(plan.rows[channel].values()), round(sampled), lsh.tables),
        cpu_s=_CPU_S["any"] * rows,
    )


def search(plan: Plan, channel: str, period: str) -> Job:
    lsh, rows = _lsh(plan, channel), [plan.rows[channel][each] for each in partitions_so_far(plan, channel, period)]
    return Job(
        {"lsh": lsh},
        threads=_threads(plan, sum(rows)),
        mem_mb=partial(memory.search_mb, max(rows), lsh.tables, plan.settings.performance),
        cpu_s=_CPU_S["index"] * rows[-1] + _CPU_S["query"] * sum(rows),
    )


def cluster(plan: Plan, station: str) -> Job:
    given = plan.settings.for_station(station).cluster
    rows = sum(plan.counts[channel.name] for channel in plan.stations[station])
    reach = max(_lags(plan, given.max_width_s) - 1, 0) // 2
    return Job(
        {"near": Neighbourhood(_lags(plan, given.gap_along_s), min(_lags(plan, given.gap_across_s), reach), reach)},
        threads=_threads(plan, rows // 10),
        mem_mb_by_input=partial(memory.cluster_mb, plan.settings.performance),
        cpu_s=_CPU_S["any"] * rows,
    )


def listing(plan: Plan, station: str) -> Job:
    return Job({"lag_ns": plan.lag_ns}, mem_mb=300, cpu_s=cluster(plan, station).cpu_s)


def associate(plan: Plan) -> Job:
    given, geometry = plan.settings.network, make_geometry(plan.settings)
    moveout, tolerance = _lags(plan, given.moveout_s), _lags(plan, given.dt_tolerance_s)
    arguments: dict[str, Any] = {
        "agreement": Agreement(moveout, tolerance, given.min_stations, given.min_votes_alone),
        "timing": Timing(geometry.span_ns / plan.lag_ns, geometry.window_s / 2 * SECOND_NS / plan.lag_ns),
        "lag_ns": plan.lag_ns,
        "glitch_test": {
            "bands_hz": {channel.name: channel.geometry.band_hz for channel in plan.channels},
            "window_s": geometry.window_s,
            "max_coherence": given.max_coherence,
        },
    }
    threads = max(cluster(plan, station).threads for station in plan.stations)
    # The test for glitches keeps a reader for each channel.
    reading_mb = round(sum(memory.reading_mb(each) - 100 + len(each.sources) / 500 for each in plan.channels))
    mem_mb = partial(memory.associate_mb, reading_mb, threads)
    return Job(arguments, threads=threads, mem_mb_by_input=mem_mb, cpu_s=_CPU_S["any"] * plan.fingerprints)


def _lsh(plan: Plan, channel: str) -> Lsh:
    own = plan.channel[channel]
    given = own.settings.search
    return Lsh(given.tables, plan.hashes[channel], given.votes, plan.settings.seed, own.geometry.span_lags)


def _threads(plan: Plan, fingerprints: int) -> int:
    return min(fingerprints // _FINGERPRINTS_A_THREAD + 1, plan.settings.performance.threads)


def _lags(plan: Plan, seconds: float) -> int:
    return round(seconds * SECOND_NS) // plan.lag_ns
