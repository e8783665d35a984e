"""All that the experiments ask of quakefast's stages. When the inside of the library changes, only this follows."""

import json
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast import job
from quakefast.archive.conditioning import condition
from quakefast.archive.filters import longest_reach_s
from quakefast.archive.index import load_index
from quakefast.archive.reading import ChannelReader
from quakefast.commands.run import environment, snakemake_command
from quakefast.errors import UserError
from quakefast.fingerprint.store import Stored, pieces
from quakefast.pairs import store
from quakefast.pairs.record import PAIR, Pairs, join
from quakefast.pairs.sorting import sorting
from quakefast.planning import jobs, paths
from quakefast.planning.channels import Channel, choose_channels
from quakefast.planning.plan import Plan
from quakefast.planning.startup import scan_archive
from quakefast.search import minmax, occurrence, tables, tiles, voting
from quakefast.settings import Settings
from quakefast.settings.merge import merged
from quakefast.storage import workfile
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, ceil_div

__all__ = ["PAIR", "Channel", "Pairs", "Stored", "join", "scan_archive"]

Bits = NDArray[np.uint8]
Keys = NDArray[np.uint32]
TABLES = 100
_STREAMED_ROWS = 65_000
_STAGES = {
    "statistics": "search.background:measure_background",
    "fingerprint": "fingerprint.extraction:extract_fingerprints",
    "occurrence": "search.occurrence:filter_occurrences",
    "search": "search.partitioned:search_partition",
    "cluster": "align.station:cluster_station",
    "agree": "align.period:agree_in_period",
    "associate": "align.candidates:associate_stations",
}


@dataclass
class Cost:
    cpu_s: float = 0.0
    wall_s: float = 0.0
    counts: Counter[str] = field(default_factory=Counter)


@contextmanager
def timed() -> Iterator[Cost]:
    cost, cpu_s, wall_s = Cost(), time.process_time(), time.perf_counter()
    yield cost
    cost.cpu_s, cost.wall_s = time.process_time() - cpu_s, time.perf_counter() - wall_s


def channels_of(root: Path, settings: Settings) -> list[Channel]:
    return choose_channels(settings, load_index(root / paths.ARCHIVE))


@dataclass(frozen=True)
class Trial:
    """The workflow's own jobs, run in this process on the archive indexed under `root`, with files in `folder`."""

    root: Path
    settings: Settings
    folder: Path

    def changed(self, **changes: Any) -> "Trial":
        """Return the trial with other settings, which hold at every station. It keeps the files made so far."""
        values = merged(self.settings.model_dump(), changes)
        local = {name: value for name, value in changes.items() if name in ("fingerprint", "statistics", "search")}
        local |= {name: changes[name] for name in ("band_hz", "occurrence") if name in changes}
        values["overrides"] = {name: merged(given, local) for name, given in values["overrides"].items()}
        return replace(self, settings=Settings.model_validate(values))

    def run(self, first: str, last: str | None = None, threads: int = 1, channel: str | None = None) -> Cost:
        """Run the stages from `first` to `last`, or only one channel's jobs. The counts are summed, as `stage.name`."""
        plan, names = self._plan(), list(_STAGES)
        stages = names[names.index(first) : names.index(last or first) + 1]
        for stage in stages:
            import_module(f"quakefast.{_STAGES[stage].partition(':')[0]}")
        calls = [call for stage in stages for call in self._calls(plan, stage)]
        with timed() as cost:
            for call in (call for call in calls if channel in (None, *call.wildcards.values())):
                cost.counts.update({f"{call.stage}.{name}": count for name, count in job.run(call, threads).items()})
        return cost

    @property
    def channel(self) -> Channel:
        """This and what follows are for a trial of one channel and one partition."""
        (channel,) = channels_of(self.root, self.settings)
        return channel

    def fingerprints(self) -> Stored:
        return Stored.open(self._output("fingerprint"))

    def dropped(self, indexes: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Return which of these fingerprints the occurrence filter dropped."""
        return coverage.holds(workfile.Reader(self._output("occurrence"), occurrence.FORMAT).read("dropped"), indexes)

    def in_partitions(self, count: int) -> "Trial":
        """Return the trial with the least memory at which the search indexes its fingerprints in `count` parts."""
        rows, memory_mb = len(self.fingerprints()), 1
        while ceil_div(rows, tiles.tile_sizes(rows, self.settings.search.tables, memory_mb)[0]) > count:
            memory_mb += 1
        return self.changed(performance={"search_memory_mb": memory_mb})

    def partitions(self) -> int:
        rows, settings = len(self.fingerprints()), self.settings
        budget_mb = settings.performance.search_memory_mb
        return ceil_div(rows, tiles.tile_sizes(rows, settings.search.tables, budget_mb)[0])

    @contextmanager
    def searched_elsewhere(self, threads: int) -> Iterator[Callable[[Pairs], None]]:
        """Yield what takes another search's pairs, to sort and store them as the search stage would."""
        stored, output = self.fingerprints(), self._output("search")
        indexes = range(int(stored.indexes[0]), int(stored.indexes[-1]) + 1)
        output.parent.mkdir(parents=True, exist_ok=True)
        with sorting(output, indexes, self.settings.performance.sort_memory_mb, threads) as sorter:
            yield sorter.add
            with workfile.writing(output, store.FORMAT) as file:
                store.append_pairs(file, sorter.sorted(), indexes)
                file.append("runs", coverage.runs_of(stored.indexes))
                file.append("searched", coverage.runs_of(stored.indexes))
                file.meta["channel"] = self.channel.name

    def _plan(self) -> Plan:
        index = load_index(self.root / paths.ARCHIVE)
        return Plan(self.settings, choose_channels(self.settings, index), index, self.root)

    def _output(self, stage: str) -> Path:
        return Path(max(call.outputs["output"][0] for call in self._calls(self._plan(), stage)))

    def _file(self, *names: str) -> str:
        return f"{self.folder.joinpath('work', *names)}.qf"

    def _calls(self, plan: Plan, stage: str) -> Iterator[job.Call]:
        """The experiments time single stages on files that they change, so they hand over the files themselves."""
        offered = plan.settings.performance.model_dump(exclude={"threads"})
        offered["archive"] = str(self.root / paths.ARCHIVE)
        tables = "candidates", "stages", "occurrence", "glitches"
        for wildcards, inputs in self._inputs(plan, stage):
            outputs = {"output": [self._file(stage, *wildcards.values())]}
            if stage == "associate":
                outputs |= {f"{name}_csv": [str(self.folder / f"results/{name}.csv")] for name in tables}
            settings = plan.values(wildcards.get("channel", ""), wildcards.get("station", ""))
            arguments = json.loads(json.dumps(getattr(jobs, stage)(plan, **wildcards).arguments, default=vars))
            function = f"quakefast.{_STAGES[stage]}"
            yield job.Call(stage, 0, function, inputs, outputs, wildcards, "", offered, settings, arguments)

    def _inputs(self, plan: Plan, stage: str) -> Iterator[tuple[dict[str, str], dict[str, list[str]]]]:
        def files(kind: str, channel: str, periods: Iterable[str]) -> list[str]:
            return [self._file(kind, channel, period) for period in periods]

        if stage == "associate":
            windows = [file for name in plan.channel for file in files("occurrence", name, plan.windows[name])]
            yield {}, {"periods": [self._file("agree", period) for period in plan.periods], "occurrence": windows}
        for period in plan.periods:
            stations = jobs.stations_in(plan, period)
            if stage == "agree":
                yield {"period": period}, {"clusters": [self._file("cluster", each, period) for each in stations]}
            for station in stations if stage == "cluster" else ():
                pairs = [self._file("search", *each) for each in jobs.partitions_in_period(plan, station, period)]
                yield {"station": station, "period": period}, {"pairs": pairs}
        for name in plan.channel:
            if stage == "statistics":
                yield {"channel": name}, {}
            for period in plan.windows[name] if stage == "occurrence" else ():
                within = files("fingerprint", name, jobs.partitions_in_window(plan, name, period))
                yield {"channel": name, "period": period}, {"fingerprints": within}
            for period in plan.partitions[name] if stage == "fingerprint" else ():
                yield {"channel": name, "period": period}, {"statistics": [self._file("statistics", name)]}
            for period in plan.partitions[name] if stage == "search" else ():
                earlier = files("fingerprint", name, jobs.partitions_within_span(plan, name, period))
                windows = files("occurrence", name, jobs.windows_so_far(plan, name, period))
                yield {"channel": name, "period": period}, {"fingerprints": earlier, "occurrence": windows}


def detect(folder: Path, settings: Settings, threads: int) -> None:
    """Make the catalogue of a generated archive by the workflow itself, in a run of its own."""
    values = settings.model_dump(mode="json")
    values |= {name: str(Path(values[name]).absolute()) for name in ("catalog", "stations")}
    values["waveforms"] = [str(Path(each).absolute()) for each in settings.waveforms]
    (file := folder / "settings.json").write_text(json.dumps(values), encoding="utf-8")
    targets = [f"results/{name}.csv" for name in ("candidates", "events", "known")]
    command = snakemake_command([*targets, f"--cores={threads}", f"--directory={folder}", f"--configfile={file}"])
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=False)
    if done.returncode:
        raise UserError(done.stderr)


def signatures(fingerprints: Bits | Stored, hashes: int, seed: int, threads: int = 1) -> Keys:
    """Return the library's keys, as tables by fingerprints."""
    lsh = minmax.Lsh(TABLES, hashes, 1, seed, 0)
    if isinstance(fingerprints, Stored):
        return minmax.stored_signatures([fingerprints], lsh, threads)
    return minmax.signatures(fingerprints, lsh)


class Index:
    """The library's hash tables of some fingerprints."""

    def __init__(self, members: Stored, hashes: int, votes: int, seed: int) -> None:
        self._lsh = minmax.Lsh(TABLES, hashes, votes, seed, 1)
        # A pair does not say which of its two is the query, so the members are numbered below all queries.
        self._count = len(members)
        built = tables.build_tables([members], self._lsh, 1, probed=True)
        self._tables = replace(built, indexes=np.arange(self._count))

    def query(self, queries: Stored) -> NDArray[np.int64]:
        """Hash the queries and look them up. Return rows of (query, member)."""
        found, done = list[Pairs](), 0
        for piece in pieces([queries], _STREAMED_ROWS):
            hits = self._tables.hits_of(minmax.stored_signatures([piece], self._lsh, 1), 1)
            numbers = self._count + done + np.arange(len(piece))
            voting.vote(self._tables, hits, numbers, self._lsh, lambda pairs: found.append(join([pairs])), 1)
            done += len(piece)
        pairs = join(found)
        return np.stack([pairs["idx1"] + pairs["dt"] - self._count, pairs["idx1"]], axis=1)


class Waveforms:
    """Reads windows of some channels, all band-passed and resampled as `like` is for its fingerprints."""

    def __init__(self, channels: Sequence[Channel], like: Channel, length_s: float) -> None:
        self._readers = [ChannelReader(channel.name, channel.sources) for channel in channels]
        self.components = len(channels)
        self._geometry, self.samples = like.geometry, round(length_s * like.geometry.rate_hz)

    def read(self, start_ns: int) -> NDArray[np.float32] | None:
        """Return channels by samples, or None if a channel has a gap or is flat."""
        band_hz, interval_ns = self._geometry.band_hz, self._geometry.interval_ns
        first, pad_ns = int(start_ns // interval_ns), round((longest_reach_s(band_hz) + 1) * SECOND_NS)
        rows = []
        for reader in self._readers:
            traces = reader.read(start_ns - pad_ns, start_ns + int(self.samples * interval_ns) + pad_ns)
            if len(traces) != 1 or traces[0].rate_hz <= 2 * band_hz[1] or not np.isfinite(traces[0].samples).all():
                return None
            passed = condition(traces[0], band_hz, interval_ns, first, first + self.samples)
            if len(passed.samples) < self.samples or not passed.samples.any():
                return None
            rows.append(passed.samples / np.float32(passed.scale))
        return np.stack(rows)
