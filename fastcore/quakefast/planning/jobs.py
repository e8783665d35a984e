"""The jobs up to the candidates: their settings in samples and lags, their threads and their memory."""

import math

from quakefast.align.clusters import Neighbourhood
from quakefast.align.events import Timing
from quakefast.align.network import Agreement
from quakefast.fingerprint.windows import block_lags
from quakefast.planning.channels import make_geometry, selection_of
from quakefast.planning.memory import BASE_MB, reading_mb
from quakefast.planning.plan import Job, Plan
from quakefast.search.energetic import Ring
from quakefast.search.minmax import Lsh
from quakefast.search.near import LONGEST_SPAN, task_rows
from quakefast.search.occurrence import sample_share
from quakefast.search.tables import BYTES_A_MEMBER
from quakefast.timing import coverage
from quakefast.timing.periods import meeting
from quakefast.timing.times import SECOND_NS, ceil_div

# A thread is worth reserving for about this many fingerprints.
_FINGERPRINTS_A_THREAD = 50_000
# Where there is no repeating noise, which is nearly everywhere, the occurrence filter has next to nothing to do.
_OCCURRENCE_THREADS = 2
# Rough CPU seconds a fingerprint: to make it, to index it, to look it up, and in any other stage.
_CPU_S = {"fingerprint": 15e-6, "index": 10e-6, "query": 8e-6, "any": 5e-6}
# Beyond the full span: 32 days at the usual lag, a year, and for ever. Each costs about as much as the span does.
RINGS = Ring(2_304_000, 0.08, 32), Ring(26_352_000, 0.02, 32), Ring(None, 0.005, 32)
# A channel with no more fingerprints than this, two days at the usual lag, is searched exhaustively.
_SHORT_LAGS = 150_000
# Twice the partners that an energetic fingerprint keeps, and four such arrays while they are pruned.
_BYTES_A_WINDOWS_PARTNERS = 2200


def partitions_in_window(plan: Plan, channel: str, period: str) -> list[str]:
    return meeting(plan.partitions[channel], *plan.windows[channel][period])


def partitions_within_span(plan: Plan, channel: str, period: str) -> list[str]:
    """Return the partitions that this one meets in full, itself the last."""
    (first, stop), span = plan.partitions[channel][period], full_span(plan, channel)
    return meeting(plan.partitions[channel], -math.inf if span is None else first - span, stop)


def windows_so_far(plan: Plan, channel: str, period: str) -> list[str]:
    return meeting(plan.windows[channel], -math.inf, plan.partitions[channel][period][1])


def full_span(plan: Plan, channel: str) -> int | None:
    """Return the lags within which all of a channel's fingerprints meet, or None if all meet at any distance."""
    span_s = plan.channel[channel].settings.search.full_span_s
    return None if span_s is None or plan.counts[channel] <= _SHORT_LAGS else _lags(plan, span_s)


def stations_in(plan: Plan, period: str) -> list[str]:
    return [station for station in sorted(plan.stations) if partitions_in_period(plan, station, period)]


def periods_of(plan: Plan, station: str) -> list[str]:
    return [period for period in plan.periods if partitions_in_period(plan, station, period)]


def partitions_in_period(plan: Plan, station: str, period: str) -> list[tuple[str, str]]:
    """Return the channel and label of the partitions that hold a station's data in one of the network's periods."""
    names = [each.name for each in plan.stations[station] if each.count(*plan.periods[period])]
    return [(name, label) for name in names for label in meeting(plan.partitions[name], *plan.periods[period])]


def statistics(plan: Plan, channel: str) -> Job:
    own = plan.channel[channel]
    (first, stop), images = own.sampled, own.settings.statistics.sample_images
    arguments = {"geometry": own.geometry, "first": first, "stop": stop, "images": images}
    if not own.settings.statistics.end and stop < own.stop:
        arguments["may_go_on"] = True
    mem_mb = BASE_MB + reading_mb(own) + 4.5 * images * own.geometry.coefficients / 1e6
    return Job(arguments, own.data_digest(first, stop), mem_mb=mem_mb, cpu_s=images * 2e-4)


def fingerprint(plan: Plan, channel: str, period: str) -> Job:
    own, (first, stop) = plan.channel[channel], plan.partitions[channel][period]
    shape, lags, rows = own.geometry, block_lags(own.geometry), own.count(first, stop)
    # A thread holds a block's raw samples, spectrogram and fingerprints.
    samples = 40 * own.raw_hz * shape.lag_ns / SECOND_NS + 16 * shape.lag_samples
    block = (lags + 6 * shape.span_lags) * (samples + 8 * shape.frequencies * shape.lag_columns + shape.coefficients)
    return Job(
        {"geometry": shape, "first": first, "stop": stop},
        own.data_digest(first // lags * lags, ceil_div(stop, lags) * lags),
        threads=_threads(plan, rows),
        mem_mb=lambda threads: BASE_MB + reading_mb(own) + threads * block / 1e6,
        cpu_s=_CPU_S["fingerprint"] * rows,
    )


def availability(plan: Plan) -> Job:
    mem_mb = BASE_MB + (sum(map(len, plan.index.channels.values())) + len(plan.index.notes)) // 500
    cpu_s = 1 + sum(map(len, plan.partitions.values())) / 1000
    return Job({"selection": selection_of(plan.settings)}, plan.index.digest(), mem_mb=mem_mb, cpu_s=cpu_s)


def occurrence(plan: Plan, channel: str, period: str) -> Job:
    own, lsh, (first, stop) = plan.channel[channel], _lsh(plan, channel), plan.windows[channel][period]
    given, rows = own.settings.occurrence, own.count(first, stop)
    sampled = rows * sample_share(max(given.max_share * rows, given.min_matches)) if given.max_share else 0
    # Each ring's number of fingerprints follows the window's whole length, which `start` and `end` do not shorten.
    start, end = plan.whole_windows[channel][period]
    quotas = [] if full_span(plan, channel) is None else [math.ceil(ring.share * (end - start)) for ring in RINGS]
    kept = round(sampled) + min(max(quotas, default=0), rows)
    fixed_mb = BASE_MB + (64 * max(plan.rows[channel].values()) + lsh.tables * BYTES_A_MEMBER * kept) / 1e6
    return Job(
        {"window": period, "first": first, "stop": stop, "lsh": lsh, "quotas": quotas},
        threads=min(_threads(plan, rows), _OCCURRENCE_THREADS),
        mem_mb=lambda threads: fixed_mb + lsh.tables * (0.6 + 0.4 * threads),
        cpu_s=_CPU_S["any"] * rows,
    )


def search(plan: Plan, channel: str, period: str) -> Job:
    lsh, span, given = _lsh(plan, channel), full_span(plan, channel), plan.settings.performance
    rows = [plan.rows[channel][each] for each in partitions_within_span(plan, channel, period)]
    arguments = {"lsh": lsh, "span": span, "rings": () if span is None else RINGS}
    fixed_mb = BASE_MB + given.sort_memory_mb

    def tables_mb(threads: int, count: int = max(rows)) -> float:
        held = min((BYTES_A_MEMBER + 4) * lsh.tables * count / 1e6, given.search_memory_mb) + 0.6 * lsh.tables
        return fixed_mb + held + (96 + 16 * threads) * count / 1e6 + 20 * threads

    if span is None or span > LONGEST_SPAN:
        cpu_s = _CPU_S["index"] * rows[-1] + _CPU_S["query"] * sum(rows)
        return Job(arguments, threads=_threads(plan, sum(rows)), mem_mb=tables_mb, cpu_s=cpu_s)
    # The energetic fingerprints are at most a share of the longest window, or of the partition and one at each end.
    first, stop = plan.partitions[channel][period]
    longest = max(end - start for start, end in plan.whole_windows[channel].values())
    energetic = min(round(RINGS[0].share * (stop - first + 2 * longest)), plan.counts[channel])

    def mem_mb(threads: int) -> float:
        """The search within the span has ended before that of the energetic fingerprints starts."""
        task = min(task_rows(span, lsh.tables, given.search_memory_mb / threads), max(rows)) + span
        near = fixed_mb + threads * (10 + ((4 * lsh.tables + 32) * task + 850 * span) / 1e6)
        distant = tables_mb(threads, energetic) + (8 * lsh.tables + _BYTES_A_WINDOWS_PARTNERS) * energetic / 1e6
        return max(near, distant) + 64 * max(rows) / 1e6

    return Job(arguments, threads=_threads(plan, rows[-1] // 4), mem_mb=mem_mb, cpu_s=_CPU_S["index"] * rows[-1])


def cluster(plan: Plan, station: str, period: str) -> Job:
    given, later = plan.settings.for_station(station).cluster, plan.periods[period]
    rows = sum(channel.count(*later) for channel in plan.stations[station])
    reach = max(_lags(plan, given.max_width_s) - 1, 0) // 2
    near = Neighbourhood(_lags(plan, given.gap_along_s), min(_lags(plan, given.gap_across_s), reach), reach)
    return Job(
        {"near": near, "later": later, "reaches": _reaches(plan, period)},
        threads=_threads(plan, rows // 100),
        # The marks of the pair files take a byte for each thousand, and are copied to be cut into ranges.
        mem_mb_by_input=lambda mb: BASE_MB + min(plan.settings.performance.sort_memory_mb, 12 * mb) + mb / 250,
        cpu_s=_CPU_S["any"] * rows / 10,
    )


def listing(plan: Plan, station: str) -> Job:
    rows = sum(plan.counts[channel.name] for channel in plan.stations[station])
    return Job({"lag_ns": plan.lag_ns}, mem_mb=300, cpu_s=_CPU_S["any"] * rows)


def agree(plan: Plan, period: str) -> Job:
    (first, stop), span = plan.periods[period], make_geometry(plan.settings).span_ns
    rows, agreement = sum(each.count(first, stop) for each in plan.channels), _agreement(plan, _reaches(plan, period))
    return Job(
        {"first": first, "agreement": agreement, "span": ceil_div(span, plan.lag_ns), "lag_ns": plan.lag_ns},
        threads=_threads(plan, rows // 20),
        mem_mb_by_input=_agreeing_mb,
        cpu_s=_CPU_S["any"] * rows,
    )


def associate(plan: Plan) -> Job:
    given, geometry = plan.settings.network, make_geometry(plan.settings)
    arguments = {
        "agreement": _agreement(plan, ()),
        "timing": Timing(geometry.span_ns / plan.lag_ns, geometry.window_s / 2 * SECOND_NS / plan.lag_ns),
        "lag_ns": plan.lag_ns,
        "glitch_test": {
            "bands_hz": {channel.name: channel.geometry.band_hz for channel in plan.channels},
            "window_s": geometry.window_s,
            "max_coherence": given.max_coherence,
        },
    }
    threads = _threads(plan, max(plan.counts.values()) // 4)
    # The test for glitches keeps a reader for each channel, in the job and in each of its processes.
    readers_mb = sum(reading_mb(each) - 100 + len(each.sources) / 500 for each in plan.channels)
    # Only the best few pairs at each time are kept, but each event keeps one.
    mem_mb = (
        (BASE_MB + readers_mb) * (1 + threads * (threads > 1)) + min(plan.most_events, 700) + plan.most_events / 500
    )
    return Job(arguments, threads=threads, mem_mb=mem_mb, cpu_s=_CPU_S["any"] * plan.fingerprints / 10)


def _agreeing_mb(input_mb: float) -> float:
    """At worst every cluster is part of a pair of events, until they are so many that only the best few are kept."""
    return BASE_MB + min(10 * input_mb, 700 + input_mb / 200)


def _agreement(plan: Plan, reaches: tuple[int, ...]) -> Agreement:
    given = plan.settings.network
    moveout, tolerance = _lags(plan, given.moveout_s), _lags(plan, given.dt_tolerance_s)
    return Agreement(moveout, tolerance, given.min_stations, given.min_votes_alone, reaches)


def _reaches(plan: Plan, period: str) -> tuple[int, ...]:
    span_s = plan.settings.search.full_span_s
    if span_s is None or coverage.count(plan.recorded, coverage.ALL_TIME[0], plan.periods[period][1]) <= _SHORT_LAGS:
        return ()
    span = _lags(plan, span_s)
    return span, *(ring.reach for ring in RINGS if ring.reach and ring.reach > span)


def _lsh(plan: Plan, channel: str) -> Lsh:
    own = plan.channel[channel]
    given = own.settings.search
    return Lsh(given.tables, plan.hashes[channel], given.votes, plan.settings.seed, own.geometry.span_lags)


def _threads(plan: Plan, fingerprints: int) -> int:
    return min(fingerprints // _FINGERPRINTS_A_THREAD + 1, plan.settings.performance.threads)


def _lags(plan: Plan, seconds: float) -> int:
    return round(seconds * SECOND_NS) // plan.lag_ns
