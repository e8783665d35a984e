"""The index and the coverage files in; the tables of what each channel holds, and of what was cut or left out, out."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from quakefast.archive.account import printable, take_account
from quakefast.archive.index import load_index
from quakefast.archive.liveness import STEPS
from quakefast.archive.selection import Selection
from quakefast.fingerprint.store import COVERAGE
from quakefast.storage import workfile
from quakefast.storage.resultfile import write_csv
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, to_iso

log = logging.getLogger(__name__)

# What each of the liveness test's steps takes away.
_CUTS = "no_data_s", "flat_s", "glitch_s", "scrap_s"


def write_availability(
    *,
    archive: Path,
    coverages: Sequence[Path],
    channels_csv: Path,
    skipped_csv: Path,
    cuts_csv: Path,
    selection: Selection,
) -> dict[str, int]:
    left: dict[str, Counter[str]] = defaultdict(Counter)
    glitches: dict[str, list[coverage.Runs]] = defaultdict(list)
    for file in (workfile.Reader(path, COVERAGE) for path in coverages):
        left[file.meta["channel"]].update(file.meta["left_ns"], fingerprints=file.meta["fingerprints"])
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
