"""`quakefast check`: what a run would read, skip and cost. It writes only what it has learned, under work/."""

import argparse
import contextlib
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from quakefast.archive.account import LOST_CLOCK, Account, printable, take_account
from quakefast.archive.channels import shown_name, shown_text
from quakefast.archive.index import DAMAGED, Note, load_index
from quakefast.commands.estimate import estimate
from quakefast.errors import UserError, counted
from quakefast.inputs.joining import unjoined
from quakefast.inputs.remarks import some
from quakefast.inputs.stations import read_station_list
from quakefast.planning import paths
from quakefast.planning.channels import choose_channels, selection_of
from quakefast.planning.plan import Plan
from quakefast.planning.startup import remarks_on, scan_archive
from quakefast.settings import Settings, load_settings
from quakefast.storage.locks import RunLock
from quakefast.timing.times import SECOND_NS, to_iso

_EXAMPLES = 5


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="quakefast check",
        description="Say what an archive holds, what would be skipped, and what a run would cost.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--configfile", "--configfiles", nargs="+", type=Path, metavar="FILE", help="settings; later files win"
    )
    parser.add_argument("--directory", "-d", type=Path, default=Path(), help="where work/ and results/ would go")
    parser.add_argument("--cores", "-c", type=_cores, default="all", metavar="N", help="cores to estimate for")
    parser.add_argument("--all", action="store_true", help=f"name all that is skipped, not {_EXAMPLES} of each kind")
    options = parser.parse_args(arguments)

    files = [file.absolute() for file in options.configfile or [options.directory / "config" / "config.yaml"]]
    if not options.configfile and not files[0].exists():
        raise UserError(f"There are no settings at {files[0]}.\nName them with --configfile.")
    try:
        options.directory.mkdir(parents=True, exist_ok=True)
        with contextlib.chdir(options.directory):
            plan = _plan(load_settings(files))
            account = take_account(plan.index, selection_of(plan.settings), {each.name for each in plan.channels})
            parts = [
                _channels(plan, account),
                _left_out(account, None if options.all else _EXAMPLES),
                iter(account.doubts),
                _given(plan),
                _cost(plan, options.cores),
            ]
            text = "\n\n".join(filter(None, ("\n".join(map(printable, part)) for part in parts)))
    except OSError as error:
        raise UserError(f"{options.directory} cannot be used: {error.strerror}.\nChoose another --directory.") from None
    print(shown_text(text))
    return 0


def _plan(settings: Settings) -> Plan:
    """The jobs of a run that is under way must go on seeing the index that it planned for."""
    lock = RunLock(Path(paths.WORK)) if Path(paths.SETTINGS).exists() else None
    try:
        index = load_index(Path(paths.ARCHIVE)) if lock and lock.free is False else scan_archive(settings)
    finally:
        if lock:
            lock.release()
    return Plan(settings, choose_channels(settings, index), index)


def _cores(text: str) -> int:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError("give a number of cores, or 'all'")
    return (os.cpu_count() or 1) if text == "all" else int(text)


def _channels(plan: Plan, account: Account) -> Iterator[str]:
    holdings = account.channels.values()
    start_ns, end_ns = min(each.start_ns for each in holdings), max(each.end_ns for each in holdings)
    length = _duration((end_ns - start_ns) / SECOND_NS)
    yield f"{counted(len(plan.stations), 'station')}, {counted(len(holdings), 'channel')}, {length}:"
    rows = [["channel", "samples/s", "start (UTC)", "end", "recorded", "coverage", "gaps"]]
    for name, each in account.channels.items():
        rates, times = " ".join(f"{rate:g}" for rate in each.rates_hz), (each.start_ns, each.end_ns)
        amounts = _duration(each.recorded_ns / SECOND_NS), f"{each.recorded_ns / (end_ns - start_ns):.1%}"
        rows.append([shown_name(name), rates, *(to_iso(time)[:19] for time in times), *amounts, f"{each.gaps:,}"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map("{:{}{}}".format, row, "<><<>>>", widths))
    yield "A run also cuts flat data, fills and glitches, and says how much in results/channels.csv."


def _left_out(account: Account, most: int | None) -> Iterator[str]:
    if not account.notes:
        yield "Nothing is damaged or skipped."
        return
    yield f"{account.warning()}:"
    kinds: dict[str, dict[str, None]] = defaultdict(dict)
    for note in account.notes:
        kind, item = _kind_and_item(note)
        kinds[kind][item] = None
    for kind, items in sorted(kinds.items(), key=lambda each: (not each[0].startswith(DAMAGED), each[0])):
        yield f"  {kind} ({len(items):,})"
        yield from (f"    {item}" for item in list(items)[:most])
        if most and len(items) > most:
            yield f"    and {len(items) - most:,} more, which --all names"


def _kind_and_item(note: Note) -> tuple[str, str]:
    if damage := re.fullmatch(rf"{DAMAGED}: (.*); (.*)", note.reason):
        return f"{DAMAGED}; {damage[2]}", f"{note.path}: {damage[1]}"
    # A channel that is skipped for what it is has a note in each of its files.
    return note.reason, note.path if not note.channel or note.reason.startswith(LOST_CLOCK) else note.channel


def _given(plan: Plan) -> Iterator[str]:
    yield from (remark.text for remark in remarks_on(plan))
    if plan.settings.stations and (idle := unjoined(read_station_list(plan.settings.stations).epochs, plan.stations)):
        yield f"{plan.settings.stations} also lists {some(idle)}, with no data in this run."


def _cost(plan: Plan, cores: int) -> Iterator[str]:
    cost, free_bytes, on_cores = estimate(plan, cores), shutil.disk_usage(".").free, f"on {counted(cores, 'core')}"
    yield f"A whole run, roughly, if it finds some {cost.events:,} earthquakes. More, or repeating noise, add to it."
    yield f"  jobs    {cost.jobs:,}, for up to {plan.fingerprints:,} fingerprints"
    yield f"  time    {_duration(cost.wall_s)} {on_cores} ({_duration(cost.cpu_s)} of CPU time)"
    yield f"  memory  up to {_size(1e6 * cost.largest_job_mb)} a job, and {_size(1e6 * cost.all_cores_mb)} {on_cores}"
    kept = f" at most and {_size(cost.kept_bytes)} in the end" * (cost.kept_bytes < cost.disk_bytes)
    yield f"  disk    {_size(cost.disk_bytes)}{kept}, with {_size(free_bytes)} free"
    if cost.disk_bytes > free_bytes:
        yield "That will not fit. Set performance.discard, choose another --directory, or use less of the archive."


def _duration(seconds: float) -> str:
    units = {"years": 365.25 * 86400, "days": 86400, "h": 3600, "min": 60}
    return next((f"{seconds / s:.1f} {unit}" for unit, s in units.items() if seconds >= 2 * s), f"{seconds:.0f} s")


def _size(size_bytes: float) -> str:
    units = {"TB": 1e12, "GB": 1e9}
    return next(
        (f"{size_bytes / each:.1f} {unit}" for unit, each in units.items() if size_bytes >= each),
        f"{size_bytes / 1e6:.0f} MB",
    )
