"""Which channels, stations and partitions a run has, and what it takes for the settings that follow the data."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quakefast.archive.index import Index
from quakefast.errors import UserError
from quakefast.planning.channels import Channel
from quakefast.planning.limits import check_limits, periods_of
from quakefast.planning.memory import BASE_MB
from quakefast.settings import Settings
from quakefast.timing import coverage
from quakefast.timing.periods import network_periods
from quakefast.timing.times import SECOND_NS

# Chance pairs grow with the square of the duration in the exhaustive search, so there k = 4 suits weeks of 1.2 s
# fingerprints, 5 months and 6 years, and only hours can keep the smallest clusters. The usual one is set for hours.
_HASHES_UP_TO, _HOURS = {1_500_000: 4, 15_000_000: 5, math.inf: 6}, 50_000
# A record of a few minutes is too short for the shifts that measure chance.
_MIN_PAIRS_UP_TO = {1_000: 3, _HOURS: 1, 250_000: 2, math.inf: 3}
# Memory allows for an event this often for the whole run, up to this many. A retry is given twice as much.
_BUSIEST_S, _MOST_EVENTS = 10, 1_000_000


@dataclass(frozen=True)
class Job:
    """What a rule cannot read off the settings. A function of the plan and the rule's wildcards returns it."""

    arguments: dict[str, Any] = field(default_factory=dict)
    """For the job's function, as JSON values or dataclasses. The job runs again when they change."""
    waveforms: str = ""
    """A digest of the archive's files that it reads."""
    threads: int = 1
    mem_mb: float | Callable[[int], float] = BASE_MB
    """An upper bound, or a function that takes the threads that the job is given."""
    mem_mb_by_input: Callable[[float], float] | None = None
    """Takes the megabytes of the input files. The larger of the two is declared."""
    cpu_s: float = 1
    """A rough estimate, for time limits, grouping and progress."""

    def megabytes(self, threads: int) -> int:
        return round(self.mem_mb(threads) if callable(self.mem_mb) else self.mem_mb)


class Plan:
    """`partitions` and `windows` give, for each channel, the first fingerprint and the stop of each calendar period.

    `periods` gives the same for the whole network, and does not follow `performance.partition`.
    """

    def __init__(self, settings: Settings, channels: Sequence[Channel], index: Index, root: Path = Path()) -> None:
        """`root` is the prefix of a Snakemake module."""
        self.settings, self.channels, self.index, self.root = settings, channels, index, root
        self.lag_ns = channels[0].geometry.lag_ns
        check_limits(channels)
        self.channel = {each.name: each for each in channels}
        self.counts = {each.name: each.count(each.first, each.stop) for each in channels}
        self.fingerprints = sum(self.counts.values())
        self.seconds = max(self.counts.values()) * self.lag_ns / SECOND_NS
        self.most_events = min(self.seconds / _BUSIEST_S, _MOST_EVENTS)
        self.stations: dict[str, list[Channel]] = {}
        for each in channels:
            self.stations.setdefault(each.station, []).append(each)
        whole = periods_of(((each, settings.performance.partition) for each in channels), "performance.partition")
        self.partitions = {each.name: each.within_run(whole[each.name]) for each in channels}
        self.rows = {name: {at: self.channel[name].count(*own[at]) for at in own} for name, own in whole.items()}
        windows = ((each, own.window if (own := each.settings.occurrence).max_share else None) for each in channels)
        self.whole_windows = periods_of(windows, "occurrence.window")
        self.windows = {each.name: each.within_run(self.whole_windows[each.name]) for each in channels}
        self.recorded = coverage.union([each.recorded for each in channels])
        self.periods = network_periods(self.recorded, self.lag_ns)
        self.hashes = {
            each.name: each.settings.search.hashes or self._suited(each.station, _HASHES_UP_TO) for each in channels
        }
        self.min_pairs = {
            station: settings.for_station(station).cluster.min_pairs or self._suited(station, _MIN_PAIRS_UP_TO)
            for station in self.stations
        }
        self._check()

    def values(self, channel: str = "", station: str = "") -> dict[str, Any]:
        """Return the settings in force, by names such as `search.votes`, with what was chosen in the place of null."""
        given, chosen = self.settings, dict[str, Any]()
        if channel:
            given, rate_hz = self.channel[channel].settings, self.channel[channel].geometry.rate_hz
            chosen = {"search.hashes": self.hashes[channel], "fingerprint.rate_hz": rate_hz}
        elif station:
            given, chosen = given.for_station(station), {"cluster.min_pairs": self.min_pairs[station]}
        values: dict[str, Any] = {}
        for name, value in given.model_dump(mode="json").items():
            is_section = isinstance(value, dict) and name != "overrides"
            values |= {f"{name}.{key}": each for key, each in value.items()} if is_section else {name: value}
        return values | chosen

    def _suited(self, station: str, up_to: dict[float, int]) -> int:
        """Return the default for a station's number of fingerprints. Other stations cannot affect it."""
        count = max(
            min(self.counts[each.name], math.inf if each.settings.search.full_span_s is None else _HOURS)
            for each in self.stations[station]
        )
        return next(value for most, value in up_to.items() if count <= most)

    def _check(self) -> None:
        for channel in self.channels:
            first, stop = channel.sampled
            if first >= stop or not channel.count(first, stop):
                raise UserError(
                    f"statistics: {channel.name} has no data between statistics.start and statistics.end.\n"
                    f"Choose another period, or give this station its own under overrides."
                )
        if (least := self.settings.network.min_stations or 1) > len(self.stations):
            raise UserError(
                f"network.min_stations: {least} stations cannot agree, because the run has only "
                f"{', '.join(self.stations)}.\nLower it, or remove it."
            )
