"""Which archive and channels the experiments use, and the part of them that an experiment can afford."""

import csv
import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from quakefast.errors import UserError
from quakefast.inputs.catalog import Listed, read_catalog
from quakefast.inputs.network import Network
from quakefast.planning.startup import network_for
from quakefast.settings import Settings
from quakefast.storage.atomic import replacing
from quakefast.timing.times import SECOND_NS, to_datetime, to_iso
from quakefast_paper import layout, library
from quakefast_paper.library import Channel, Trial

# The paper's New Zealand set has five vertical channels.
_MOST_STATIONS = 5
_PROBED, _FEWEST = 20_000, 500
_MOST_COEFFICIENTS = 512_000_000
_ALL_TIME = "1200 months"
GENERATED_BAND_HZ = (3, 12)


@dataclass(frozen=True)
class Study:
    root: Path
    settings: Settings
    generated_days: float | None
    names: list[str]
    """A channel of each station studied, from that whose fingerprints collide least to that whose collide most."""
    scratch: Path
    threads: int = 1
    set_sim_join: str | None = None

    @property
    def calmest(self) -> str:
        return self.names[0]

    @property
    def busiest(self) -> str:
        return self.names[-1]

    @property
    def run_folder(self) -> Path:
        """Where the archive's index and the results of detection are."""
        return self.root / layout.GENERATED if self.generated_days else self.root

    @cached_property
    def channels(self) -> dict[str, Channel]:
        return {channel.name: channel for channel in library.channels_of(self.run_folder, self.settings)}

    @cached_property
    def network(self) -> Network:
        return network_for(self.settings, {name: each.sources for name, each in self.channels.items()})[0]

    @cached_property
    def catalog(self) -> list[Listed]:
        return read_catalog(self.settings.catalog) if self.settings.catalog else []

    def planted_ns(self) -> list[int] | None:
        """Return the time of every earthquake, which only a generated archive knows."""
        return [each.time_ns for each in read_catalog(self.run_folder / "planted.csv")] if self.generated_days else None

    def results(self, name: str) -> list[dict[str, str]]:
        return read_rows(self.run_folder / f"results/{name}.csv")

    def held_in_memory(self, name: str, wanted: int) -> int:
        """Lower a number of fingerprints to those whose wavelet coefficients can all be held at once."""
        return min(wanted, _MOST_COEFFICIENTS // self.channels[name].geometry.coefficients)

    def detect(self) -> None:
        library.detect(self.run_folder, self.settings, self.threads)

    def trial(self, names: str | Sequence[str], most: int, **changes: Any) -> Trial:
        """Return a trial on the first `most` fingerprints of these channels, as one partition and one window."""
        channels = [self.channels[name] for name in ([names] if isinstance(names, str) else names)]
        # Start when the last of them does, unless another has stopped by then.
        starts = [int(each.recorded[0, 0]) for each in channels]
        first = max(starts) if max(starts) < min(int(each.recorded[-1, 1]) for each in channels) else min(starts)
        leader = channels[starts.index(first)]
        before = np.cumsum(np.diff(leader.recorded).ravel())
        run = min(int(before.searchsorted(most)), len(before) - 1)
        stop = int(leader.recorded[run, 1]) - max(int(before[run]) - most, 0)
        lag_ns = leader.geometry.lag_ns
        # A partition cannot reach across 1970.
        stop = min(stop, 0) if first < 0 else stop
        end_ns = min((stop - 1) * lag_ns + leader.geometry.span_ns, leader.stop * lag_ns + leader.geometry.span_ns)
        settings = self.settings.for_channel(names) if isinstance(names, str) else self.settings
        subset = {
            "include": [each.name for each in channels],
            "start": to_datetime(first * lag_ns),
            "end": min(to_datetime(end_ns), settings.end or to_datetime(end_ns)),
            "catalog": None,
            "statistics": {"start": None, "end": None},
            "search": {"tables": library.TABLES, "full_span_s": None},
            "occurrence": {"window": _ALL_TIME},
            "performance": {"partition": _ALL_TIME},
        }
        shutil.rmtree(self.scratch, ignore_errors=True)
        return Trial(self.run_folder, settings, self.scratch).changed(**subset).changed(**changes)


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def seconds_of(rows: Sequence[dict[str, str]]) -> list[float]:
    return [datetime.fromisoformat(row["time"]).timestamp() for row in rows]


def describe(trial: Trial) -> str:
    """Say which fingerprints a trial of one channel has made."""
    channel, indexes = trial.channel, trial.fingerprints().indexes
    lag_ns, bits = channel.geometry.lag_ns, 2 * channel.geometry.coefficients
    length = duration(len(indexes) * lag_ns / SECOND_NS)
    day = to_iso(int(indexes[0]) * lag_ns)[:10]
    return f"{len(indexes):,} fingerprints of {bits} bits: {length} of {channel.name} from {day}."


def duration(seconds: float) -> str:
    return f"{seconds / 3600:.3g} hours" if seconds < 2 * 86400 else f"{seconds / 86400:.3g} days"


def prepare(root: Path, spec: dict[str, Any]) -> None:
    """Choose the channels: a vertical one of each of the stations with the most data, ranked by a short search."""
    if spec["days"]:
        folder = root / layout.GENERATED
        values = {"waveforms": str(folder / "waveforms"), "band_hz": GENERATED_BAND_HZ, "seed": spec["seed"]}
        settings = Settings.model_validate(
            values | {name: str(folder / f"{name}.csv") for name in ("catalog", "stations")}
        )
        library.scan_archive(settings, folder)
    else:
        settings = Settings.model_validate(spec["settings"])

    with _scratch(root, "study") as scratch:
        study = Study(root, settings, spec["days"], [], scratch)
        hours = {name: round(each.count(each.first, each.stop) / 3000) for name, each in study.channels.items()}
        stations: dict[str, str] = {}
        for name in sorted(hours, key=lambda name: (name not in study.network.vertical, -hours[name], name)):
            stations.setdefault(study.channels[name].station, name)
        lookups = {}
        for name in stations.values():
            trial = study.trial(name, _PROBED, search={"hashes": 6, "votes": 5}, occurrence={"max_share": None})
            counts = trial.run("statistics", "search").counts
            # A channel that is mostly dead would leave the experiments with little to measure.
            made, most = (
                counts["fingerprint.fingerprints"],
                trial.channel.count(trial.channel.first, trial.channel.stop),
            )
            if made >= max(_FEWEST, most / 2):
                lookups[name] = counts["search.lookups"] / made**2
            if len(lookups) == _MOST_STATIONS:
                break
    if not lookups:
        raise UserError(
            f"waveforms: the experiments need a channel that starts with {_FEWEST} fingerprints of mostly live data, "
            "and there is none.\nGive a longer archive, or a start at which the stations were recording."
        )
    names = sorted(lookups, key=lambda name: (lookups[name], name))
    with replacing(root / layout.STUDY) as partial:
        record = {"settings": settings.model_dump(mode="json"), "generated_days": spec["days"], "names": names}
        partial.write_text(json.dumps(record, indent=1), encoding="utf-8")


@contextmanager
def opened(root: Path, job: str, threads: int, set_sim_join: str | None) -> Iterator[Study]:
    record = json.loads((root / layout.STUDY).read_text(encoding="utf-8"))
    with _scratch(root, job) as scratch:
        study = Study(
            root, Settings.model_validate(record["settings"]), record["generated_days"], record["names"], scratch
        )
        yield replace(study, threads=threads, set_sim_join=set_sim_join)


@contextmanager
def _scratch(root: Path, job: str) -> Iterator[Path]:
    folder = root / layout.WORK / "scratch" / job
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
