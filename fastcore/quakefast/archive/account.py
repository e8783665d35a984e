"""The index in, the account of a run's data out: what each channel holds, what was cut, and what was left out."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from quakefast.archive.channels import station_of, why_not_selected
from quakefast.archive.clocks import clock_doubts
from quakefast.archive.index import DAMAGED, Index, Note, load_index
from quakefast.archive.liveness import STEPS
from quakefast.archive.selection import Selection, spans_of
from quakefast.archive.sources import slack_ns
from quakefast.fingerprint.store import FORMAT as FINGERPRINTS
from quakefast.storage import workfile
from quakefast.storage.resultfile import write_csv
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, to_iso

log = logging.getLogger(__name__)

LOST_CLOCK = "stamped by a lost clock"
# What each of the liveness test's steps takes away.
_CUTS = "no_data_s", "flat_s", "glitch_s", "scrap_s"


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


def write_account(
    *,
    archive: Path,
    fingerprints: Sequence[Path],
    channels_csv: Path,
    skipped_csv: Path,
    cuts_csv: Path,
    selection: Selection,
) -> dict[str, int]:
    left: dict[str, Counter[str]] = defaultdict(Counter)
    glitches: dict[str, list[coverage.Runs]] = defaultdict(list)
    for file in (workfile.Reader(path, FINGERPRINTS) for path in fingerprints):
        left[file.meta["channel"]].update(file.meta["left_ns"], fingerprints=file.rows("bits"))
        # A file of quakefast 0.1 that --touch has kept lists none.
        with suppress(KeyError):
            glitches[file.meta["channel"]].append(file.read("glitches_ns"))
    _write_cuts(cuts_csv, glitches)
    account = take_account(load_index(archive), selection, left)

    names, holdings = list(account.channels), account.channels.values()
    columns: dict[str, Sequence[object]] = {
        "channel": names,
        "rate_hz": [" ".join(f"{rate:g}" for rate in each.rates_hz) for each in holdings],
        "start": [to_iso(each.start_ns) for each in holdings],
        "end": [to_iso(each.end_ns) for each in holdings],
        "gaps": [each.gaps for each in holdings],
        "recorded_s": [_seconds(each.recorded_ns) for each in holdings],
    }
    for cut, (before, after) in zip(_CUTS, pairwise(STEPS), strict=True):
        columns[cut] = [_seconds(left[name][before] - left[name][after]) for name in names]
    columns["live_s"] = [_seconds(left[name]["live"]) for name in names]
    write_csv(channels_csv, columns | {"fingerprints": [left[name]["fingerprints"] for name in names]})

    # A spreadsheet takes a cell that starts with one of these for a formula.
    paths = ["./" * note.path.startswith(tuple("=+-@ ")) + printable(note.path) for note in account.notes]
    reasons = [printable(note.reason) for note in account.notes]
    write_csv(skipped_csv, {"path": paths, "channel": [note.channel for note in account.notes], "reason": reasons})

    for doubt in account.doubts:
        log.warning(doubt)
    if mostly_cut := [name for name in names if 2 * left[name]["live"] < left[name]["read"]]:
        more = f" and {len(mostly_cut) - 3} more" * (len(mostly_cut) > 3)
        log.warning(f"Most of {', '.join(mostly_cut[:3])}{more} is flat, filled or glitches. See {channels_csv}.")
    return {"channels": len(names), "notes": len(account.notes)}


def _write_cuts(path: Path, glitches: dict[str, list[coverage.Runs]]) -> None:
    cuts = sorted(
        (start, end, name) for name, parts in glitches.items() for start, end in coverage.union(parts).tolist()
    )
    columns: dict[str, Sequence[object]] = {
        "time": [to_iso(start_ns) for start_ns, _, _ in cuts],
        "channel": [name for _, _, name in cuts],
        "duration_s": [f"{(end_ns - start_ns) / SECOND_NS:.4f}" for start_ns, end_ns, _ in cuts],
    }
    write_csv(path, columns)


def _seconds(duration_ns: int) -> str:
    return f"{duration_ns / SECOND_NS:.2f}"
