"""The jobs of a run: for each, its input files and the one JSON string that says what it computes.

A job is run again when that string changes, so it holds all that can affect the result and nothing else.
"""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from quakefast.align.channels import MOST_CHANNELS
from quakefast.align.clusters import Neighbourhood
from quakefast.align.events import Timing
from quakefast.align.network import Agreement
from quakefast.archive.index import Index
from quakefast.errors import UserError
from quakefast.fingerprint.windows import block_lags
from quakefast.job import RESOURCES
from quakefast.planning import memory, paths
from quakefast.planning.bundles import bundle_inputs
from quakefast.planning.channels import Channel, fingerprints_within, make_geometry, selection_of
from quakefast.planning.exporting import plan_exports
from quakefast.planning.jobs import Job
from quakefast.planning.limits import check_limits
from quakefast.planning.provenance import plan_provenance
from quakefast.planning.refining import plan_catalogue
from quakefast.planning.reporting import plan_report, plan_review
from quakefast.search.minmax import Lsh
from quakefast.search.occurrence import sample_share
from quakefast.settings import Settings
from quakefast.stages import STAGES
from quakefast.timing.times import SECOND_NS, Period, ceil_div

# With two votes, k = 4 suits weeks of 1.2 s fingerprints, 5 suits months and 6 years.
_HASHES_UP_TO = {1_500_000: 4, 15_000_000: 5, math.inf: 6}
# Chance clusters grow with the square of the duration, so only a short record can afford to keep the smallest. One of
# a few minutes cannot: it is too short for the shifts that measure chance.
_MIN_PAIRS_UP_TO = {1_000: 3, 50_000: 1, 250_000: 2, math.inf: 3}
_PARTITIONS = "1 month", "7 days", "1 day", "6 hours", "1 hour"
_MOST_FINGERPRINTS_A_PARTITION = 3_000_000
# A thread is worth reserving for about this many fingerprints.
_FINGERPRINTS_A_THREAD = 50_000
# Where there is no repeating noise, which is nearly everywhere, the occurrence filter has next to nothing to do.
_OCCURRENCE_THREADS = 2
# Rough CPU seconds a fingerprint: to make it, to index it, to look it up, and in a stage with no estimate of its own.
_CPU_S = {"fingerprint": 15e-6, "index": 10e-6, "query": 8e-6, "any": 5e-6}


class Plan:
    """`jobs[stage]` maps the values of a rule's wildcards, in the order of its output's path, to a job."""

    def __init__(self, settings: Settings, channels: Sequence[Channel], index: Index, root: Path = Path()) -> None:
        """`root` is the prefix of a Snakemake module. The paths of jobs are relative to it."""
        self.settings, self.channels, self.index, self.root = settings, channels, index, root
        self.fingerprints = sum(channel.count(channel.first, channel.stop) for channel in channels)
        self.makers: dict[str, Job] = {}
        self.bundled: set[str] = set()
        self._lineages: dict[Job, str] = {}
        self.lag_ns = channels[0].geometry.lag_ns
        self.partition = Period.parse(settings.performance.partition or _usual_partition(self.lag_ns))
        check_limits(channels, self.partition)
        self.jobs: dict[str, dict[tuple[str, ...], Job]] = {stage: {} for stage in STAGES}
        self.stations: dict[str, list[Channel]] = {}
        for channel in channels:
            self.stations.setdefault(channel.station, []).append(channel)
        self.hashes = {
            channel.name: channel.settings.search.hashes or self._suited(channel.station, _HASHES_UP_TO)
            for channel in channels
        }

        for channel in channels:
            partitions = channel.periods(self.partition)
            self._plan_fingerprints(channel, partitions)
            self._plan_search(channel, partitions)
        for station in sorted(self.stations):
            self._plan_station(station)
        self._plan_account()
        self._plan_network()
        plan_exports(self)
        plan_report(self)
        for job in self.jobs["search"].values():
            bundle_inputs(self, job)
        plan_provenance(self)

    def add(self, stage: str, key: tuple[str, ...], arguments: dict[str, Any], data: str = "", **job: Any) -> None:
        """Plan a job. `data` is a digest of the waveforms that it reads, and `job` gives other fields of `Job`."""
        if "archive" in arguments:
            arguments = arguments | {"archive": str(self.root / paths.ARCHIVE)}
        spec = {"revision": STAGES[stage].revision, "arguments": arguments} | ({"data": data} if data else {})
        added = self.jobs[stage][key] = Job(stage, key, json.dumps(spec, sort_keys=True, default=vars), **job)
        self.makers.update(dict.fromkeys(added.outputs.values(), added))

    def all_jobs(self) -> Iterator[Job]:
        return (job for jobs in self.jobs.values() for job in jobs.values())

    def results(self) -> list[str]:
        """Return the files that a run makes when no target is named."""
        return [path for path, job in self.makers.items() if job.by_default and path.startswith(paths.RESULTS)]

    def needed_for(self, files: set[str]) -> set[Job]:
        """Return the jobs that make these files, and all that lead to them."""
        needed = set[Job]()
        while jobs := {self.makers[path] for path in files if path in self.makers} - needed:
            needed |= jobs
            files = {path for job in jobs for inputs in job.inputs.values() for path in inputs}
        return needed

    def lineage(self, job: Job) -> str:
        """Return a digest of a job's spec, of the specs of all that lead to it, and of the user's files they read."""
        if job not in self._lineages:
            inputs = {
                name: [self.lineage(self.makers[path]) if path in self.makers else _content(path) for path in files]
                for name, files in job.inputs.items()
            }
            text = json.dumps([job.stage, job.key, job.spec, inputs], sort_keys=True)
            self._lineages[job] = hashlib.sha256(text.encode()).hexdigest()[:16]
        return self._lineages[job]

    def cpu_s(self, job: Job) -> float:
        return _CPU_S["any"] * self.fingerprints / len(self.jobs[job.stage]) if job.cpu_s is None else job.cpu_s

    def budgets(self) -> dict[str, int]:
        """Return the settings that jobs are given outside their specs, since they change no result."""
        return {name: getattr(self.settings.performance, name) for name in RESOURCES if name != "threads"}

    def _threads(self, fingerprints: int) -> int:
        return min(fingerprints // _FINGERPRINTS_A_THREAD + 1, self.settings.performance.threads)

    def _lags(self, seconds: float) -> int:
        return round(seconds * SECOND_NS) // self.lag_ns

    def _suited(self, station: str, up_to: dict[float, int]) -> int:
        """Return the default for a station's number of fingerprints. Other stations cannot affect it."""
        count = max(channel.count(channel.first, channel.stop) for channel in self.stations[station])
        return next(value for most, value in up_to.items() if count <= most)

    def _plan_fingerprints(self, channel: Channel, partitions: dict[str, tuple[int, int]]) -> None:
        common = {"archive": paths.ARCHIVE, "channel": channel.name, "geometry": channel.geometry}
        images = channel.settings.statistics.sample_images
        first, stop = fingerprints_within(channel.settings.statistics, channel.geometry)
        first, stop = max(first, channel.first), min(stop, channel.stop)
        if first >= stop or not channel.count(first, stop):
            raise UserError(
                f"statistics: {channel.name} has no data between statistics.start and statistics.end.\n"
                f"Choose another period, or give this station its own under overrides."
            )
        arguments = common | {"first": first, "stop": stop, "images": images, "seed": self.settings.seed}
        statistics_mb = memory.statistics_mb(channel, images)
        data = channel.data_digest(first, stop)
        self.add("statistics", (channel.name,), arguments, data, mem_mb=lambda _: statistics_mb, cpu_s=images * 2e-4)

        inputs = {"statistics": [paths.STATISTICS.format(channel=channel.name)]}
        lags, mem_mb = block_lags(channel.geometry), cache(partial(memory.fingerprint_mb, channel))
        for label, (first, stop) in partitions.items():
            data = channel.data_digest(first // lags * lags, ceil_div(stop, lags) * lags)
            arguments, rows = common | {"first": first, "stop": stop}, channel.count(first, stop)
            needs = {"threads": self._threads(rows), "mem_mb": mem_mb, "cpu_s": _CPU_S["fingerprint"] * rows}
            self.add("fingerprint", (channel.name, label), arguments, data, inputs=inputs, **needs)

    def _plan_search(self, channel: Channel, partitions: dict[str, tuple[int, int]]) -> None:
        search = channel.settings.search
        lsh = Lsh(
            search.tables, self.hashes[channel.name], search.votes, self.settings.seed, channel.geometry.span_lags
        )
        files = [paths.FINGERPRINTS.format(channel=channel.name, period=label) for label in partitions]
        rows = [channel.count(*span) for span in partitions.values()]
        windows = self._plan_occurrence(channel, lsh, dict(zip(files, partitions.values(), strict=True)), max(rows))
        for number, (label, (_, stop)) in enumerate(partitions.items(), 1):
            inputs = {"fingerprints": files[:number], "occurrence": [path for path, first in windows if first < stop]}
            mem_mb = partial(memory.search_mb, max(rows[:number]), lsh.tables, self.settings.performance)
            arguments, threads = {"channel": channel.name, "lsh": lsh}, self._threads(sum(rows[:number]))
            cpu_s = _CPU_S["index"] * rows[number - 1] + _CPU_S["query"] * sum(rows[:number])
            needs: dict[str, Any] = {"threads": threads, "mem_mb": mem_mb, "cpu_s": cpu_s}
            self.add("search", (channel.name, label), arguments, inputs=inputs, **needs)

    def _plan_occurrence(
        self, channel: Channel, lsh: Lsh, files: dict[str, tuple[int, int]], largest: int
    ) -> list[tuple[str, int]]:
        """Return each window's file and first fingerprint."""
        given, windows = channel.settings.occurrence, []
        if given.max_share is None:
            return []
        for label, (first, stop) in channel.periods(Period.parse(given.window)).items():
            arguments: dict[str, Any] = {"channel": channel.name, "window": label, "first": first, "stop": stop}
            arguments |= {"lsh": lsh, "max_share": given.max_share, "min_matches": given.min_matches}
            inputs = {"fingerprints": [path for path, span in files.items() if span[0] < stop and first < span[1]]}
            rows = channel.count(first, stop)
            sampled = rows * sample_share(max(given.max_share * rows, given.min_matches))
            mem_mb = partial(memory.occurrence_mb, largest, round(sampled), lsh.tables)
            threads = min(self._threads(rows), _OCCURRENCE_THREADS)
            self.add("occurrence", (channel.name, label), arguments, inputs=inputs, threads=threads, mem_mb=mem_mb)
            windows.append((paths.OCCURRENCE.format(channel=channel.name, period=label), first))
        return windows

    def _plan_station(self, station: str) -> None:
        channels, given = self.stations[station], self.settings.for_station(station).cluster
        if len(channels) > MOST_CHANNELS:
            raise UserError(
                f"{station} has {len(channels)} channels, and a station can have {MOST_CHANNELS}.\n"
                "Choose among them with include or exclude."
            )
        reach = max(self._lags(given.max_width_s) - 1, 0) // 2
        near = Neighbourhood(self._lags(given.gap_along_s), min(self._lags(given.gap_across_s), reach), reach)
        min_pairs = given.min_pairs or self._suited(station, _MIN_PAIRS_UP_TO)
        arguments = {"station": station, "min_votes": given.min_votes, "near": near, "min_pairs": min_pairs}
        names = {channel.name for channel in channels}
        pairs = [paths.PAIRS.format(channel=name, period=label) for name, label in self.jobs["search"] if name in names]
        threads = self._threads(sum(channel.count(channel.first, channel.stop) for channel in channels) // 10)
        mem_mb = partial(memory.cluster_mb, self.settings.performance)
        self.add("cluster", (station,), arguments, inputs={"pairs": pairs}, threads=threads, mem_mb_by_input=mem_mb)
        listed = {
            "list_pairs": {"pairs": pairs},
            "list_clusters": {"clusters": [paths.CLUSTERS.format(station=station)]},
        }
        for stage, inputs in listed.items():
            self.add(stage, (station,), {"lag_ns": self.lag_ns}, inputs=inputs, by_default=False, mem_mb=lambda _: 300)

    def _plan_account(self) -> None:
        files = [paths.FINGERPRINTS.format(channel=name, period=label) for name, label in self.jobs["fingerprint"]]
        arguments = {"archive": paths.ARCHIVE, "selection": selection_of(self.settings)}
        mem_mb = memory.BASE_MB + (sum(map(len, self.index.channels.values())) + len(self.index.notes)) // 500
        inputs, cpu_s = {"fingerprints": files}, 1 + len(files) / 1000
        self.add("account", (), arguments, self.index.digest(), inputs=inputs, mem_mb=lambda _: mem_mb, cpu_s=cpu_s)

    def _plan_network(self) -> None:
        given, geometry = self.settings.network, make_geometry(self.settings)
        if (given.min_stations or 1) > len(self.stations):
            raise UserError(
                f"network.min_stations: {given.min_stations} stations cannot agree, because the run has only "
                f"{', '.join(self.stations)}.\nLower it, or remove it."
            )
        agreement = Agreement(
            self._lags(given.moveout_s), self._lags(given.dt_tolerance_s), given.min_stations, given.min_votes_alone
        )
        timing = Timing(geometry.span_ns / self.lag_ns, geometry.window_s / 2 * SECOND_NS / self.lag_ns)
        inputs = {
            "clusters": [paths.CLUSTERS.format(station=station) for station in sorted(self.stations)],
            "occurrence": [
                paths.OCCURRENCE.format(channel=name, period=label) for name, label in self.jobs["occurrence"]
            ],
        }
        arguments = {"agreement": agreement, "timing": timing, "lag_ns": self.lag_ns}
        arguments |= {"max_chance_per_day": given.max_chance_per_day, "archive": paths.ARCHIVE}
        arguments["glitch_test"] = {
            "bands_hz": {channel.name: channel.geometry.band_hz for channel in self.channels},
            "window_s": geometry.window_s,
            "max_coherence": given.max_coherence,
        }
        threads = max(job.threads for job in self.jobs["cluster"].values())
        # The test for glitches keeps a reader for each channel.
        reading_mb = round(sum(memory.reading_mb(each) - 100 + len(each.sources) / 500 for each in self.channels))
        self.add(
            "associate",
            (),
            arguments,
            inputs=inputs,
            threads=threads,
            mem_mb_by_input=lambda input_mb: memory.associate_mb(input_mb, reading_mb, threads),
        )
        plan_catalogue(self, arguments)
        plan_review(self)


def _content(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return ""


def _usual_partition(lag_ns: int) -> str:
    fitting = (
        text for text in _PARTITIONS if Period.parse(text).start_ns(1) <= _MOST_FINGERPRINTS_A_PARTITION * lag_ns
    )
    return next(fitting, _PARTITIONS[-1])
