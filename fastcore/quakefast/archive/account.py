"""The index in, the account of a run's data out: what each channel holds, and what was left out."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from quakefast.archive.channels import station_of, why_not_selected
from quakefast.archive.clocks import clock_doubts
from quakefast.archive.index import DAMAGED, Index, Note
from quakefast.archive.selection import Selection, spans_of
from quakefast.archive.sources import slack_ns
from quakefast.timing import coverage
from quakefast.timing.times import to_iso

LOST_CLOCK = "stamped by a lost clock"


@dataclass(frozen=True)
class Holding:
    """What a channel holds within a run's start and end, each instant counted once."""

    rates_hz: list[float]
    start_ns: int
    end_ns: int
    recorded_ns: int
    gaps: int


@dataclass(frozen=True)
class Account:
    channels: dict[str, Holding]
    notes: list[Note]
    doubts: list[str]
    """Warnings about copies, names and clocks."""

    def warning(self) -> str:
        """Say in a line how much is damaged or left out, or nothing if none is."""
        damaged = {note.path for note in self.notes if note.reason.startswith(DAMAGED)}
        lost = {note.path for note in self.notes if note.reason.startswith(LOST_CLOCK)}
        counts = {
            "damaged file{}": len(damaged),
            "file{} " + LOST_CLOCK: len(lost),
            "file{} skipped": len({note.path for note in self.notes if not note.channel} - damaged),
            "channel{} skipped": len({note.channel for note in self.notes if note.path not in lost} - {""}),
        }
        return ", ".join(f"{count:,} {what.format('s' * (count > 1))}" for what, count in counts.items() if count)


def take_account(index: Index, selection: Selection, used: Collection[str]) -> Account:
    """Describe the channels that a run uses, and give the reason for all else."""
    channels, notes = {}, list(index.notes)
    recorded: dict[str, list[coverage.Runs]] = defaultdict(list)
    for channel, (start_ns, end_ns) in selection.windows(index).items():
        sources = index.channels[channel]
        if why := why_not_selected(channel, selection.include, selection.exclude):
            notes.append(Note("", channel, why))
            continue
        recorded[station_of(channel)].append(spans_of(sources))
        for source in sources:
            early = [span for span in source.spans if selection.start_ns is None and span.start_ns < start_ns]
            late = [span for span in source.spans if selection.end_ns is None and span.end_ns > end_ns]
            if lost := early + late:
                advice = f"set {'start' if early else 'end'} to take it in if that time is true"
                notes.append(Note(source.path, channel, f"{LOST_CLOCK}, {to_iso(lost[0].start_ns)[:10]}: {advice}"))
        spans = [span for each in sources for span in each.spans if span.start_ns < end_ns and span.end_ns > start_ns]
        if channel in used and spans:
            rates_hz = sorted({float(f"{span.rate_hz:.5g}") for span in spans})
            runs = coverage.union([spans_of(sources)]).clip(start_ns, end_ns)
            runs = runs[runs[:, 0] < runs[:, 1]]
            gaps = int(np.count_nonzero(runs[1:, 0] - runs[:-1, 1] > slack_ns(rates_hz[0])))
            channels[channel] = Holding(rates_hz, int(runs[0, 0]), int(runs[-1, 1]), int(np.diff(runs).sum()), gaps)
        else:
            notes.append(Note("", channel, "it has no data between start and end"))
    stations = {station: coverage.union(parts) for station, parts in recorded.items()}
    return Account(channels, sorted(notes), [*index.warnings, *clock_doubts(stations, set(map(station_of, channels)))])


def printable(text: str) -> str:
    """Spell out what a terminal would obey, and the bytes of a file's name that are not UTF-8."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
