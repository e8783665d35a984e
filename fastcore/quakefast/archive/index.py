"""Paths and patterns in, an index of which file holds which channel and when out.

The index is kept in one work file, so that it changes all at once. Each channel has its own section there, so that a
job reads only its own.
"""

import base64
import hashlib
import json
import zlib
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quakefast.archive.channels import why_not_selected, why_skipped, without_network
from quakefast.archive.corrections import COPY, NAMELESS, Corrections, correct_clocks, lend_networks, named
from quakefast.archive.naming import is_nameless
from quakefast.archive.sources import END_OF_TIME_NS, Note, Source, Span
from quakefast.archive.walking import list_files, unreadable
from quakefast.errors import UserError
from quakefast.storage import workfile

__all__ = ["DAMAGED", "Index", "Note", "Source", "Span", "load_index", "load_sources", "scan"]

_FORMAT = workfile.Format("archive index", 2)
# This rises when a file that has a note would be surveyed differently. Sound files are then not read again.
_SURVEY = 1
_NAME = "index.bin"
# Starts the note on a file of which a part is used.
DAMAGED = "damaged"
# Stands for the size and time of a path that has to be tried again: mending its permissions changes neither.
_UNSETTLED = (-1, -1)


@dataclass(frozen=True)
class Index:
    """The seismic channels in order, each with its sources by time, and notes on whatever was left out."""

    channels: dict[str, list[Source]]
    notes: list[Note]
    warnings: list[str] = field(default_factory=list)

    def with_copies(self) -> list[str]:
        """Return the channels, and those that were left out as copies, which settings may still name."""
        return [*self.channels, *(note.channel for note in self.notes if note.reason.startswith(COPY))]

    def digest(self) -> str:
        """Return a digest that changes with what the files hold, and with what is left out."""
        digest = hashlib.sha256(json.dumps([*self.notes, *self.warnings]).encode())
        for channel, sources in self.channels.items():
            digest.update(json.dumps([channel, [(source.path, source.spans) for source in sources]]).encode())
        return digest.hexdigest()[:16]


class _Entry(NamedTuple):
    """All that is known of one path."""

    stamp: tuple[int, int]
    sources: dict[str, Source]
    notes: list[Note]


def scan(
    waveforms: Sequence[str],
    cache: Path,
    threads: int = 1,
    ignore: Sequence[Path] = (),
    corrections: Corrections | None = None,
) -> Index:
    """Index an archive, reading only the files whose size or time of change is not the one in the cache.

    With `corrections`, as for a run, its stations are also compared, so that a copy counts once.
    """
    listing = list_files(waveforms, [*ignore, cache])
    known, stored, stored_with = _load_entries(cache)
    entries = {path: _Entry(_UNSETTLED, {}, [Note(path, "", why)]) for path, why in listing.passed_over.items()}
    entries |= {path: known[path] for path, stamp in listing.files.items() if path in known and known[path][0] == stamp}
    changed = [path for path in listing.files if path not in entries]
    with ThreadPoolExecutor(threads) as pool:
        # A pool costs more than a small file does, so one thread does without it.
        surveyed = (pool.map if threads > 1 else map)(_survey, changed, [listing.files[path] for path in changed])
        entries.update(zip(changed, surveyed, strict=True))

    made_with = hashlib.sha256(json.dumps(corrections and asdict(corrections)).encode()).hexdigest()
    if stored and entries == known and made_with == stored_with:
        return stored
    index = _gather(entries, corrections)
    if not index.channels:
        raise UserError(_explain_nothing(waveforms, index.notes))
    _save(cache, index, entries, made_with)
    return index


def load_index(cache: Path) -> Index:
    """Return what the last scan found, without looking at the archive."""
    reader = _open(cache)
    channels = {channel: _sources(reader, channel) for channel in reader.meta["channels"]}
    notes = [Note(*note) for note in json.loads(_section(reader, "notes"))]
    return Index(channels, notes, reader.meta.get("warnings", []))


def load_sources(cache: Path, channel: str) -> list[Source]:
    reader = _open(cache)
    if channel not in reader.meta["channels"]:
        raise UserError(
            f"{channel} is no longer in the archive.\nRun again, so that the jobs follow what is there now."
        )
    return _sources(reader, channel)


def _survey(path: str, stamp: tuple[int, int]) -> _Entry:
    # Imported here so that parsing the workflow over an unchanged archive loads no reader.
    from quakefast.archive.formats import survey

    try:
        contents = survey(path)
    except OSError as error:
        return _Entry(_UNSETTLED, {}, [Note(path, "", unreadable(error))])
    except (ValueError, OverflowError) as error:
        return _Entry(stamp, {}, [Note(path, "", " ".join(str(error).split()))])

    entry = _Entry(stamp, {}, [])
    if contents.damage:
        entry.notes.append(Note(path, "", f"{DAMAGED}: {contents.damage}; the rest is used"))
    for channel, spans in sorted(contents.spans.items()):
        reasons = [_why_unusable(channel, span) for span in spans] or [why_skipped(channel, None)]
        entry.notes.extend(Note(path, channel, reason) for reason in sorted(set(reasons)) if reason)
        if usable := tuple(span for span, reason in zip(spans, reasons, strict=False) if not reason):
            entry.sources[channel] = Source(path, *stamp, contents.format, usable, contents.extents.get(channel, b""))
    return entry


def _why_unusable(channel: str, span: Span) -> str:
    if span.start_ns < -END_OF_TIME_NS or span.end_ns > END_OF_TIME_NS:
        return "its time stamp is centuries away"
    # One with no station code is judged once it has had its chance of a name.
    return "" if is_nameless(channel) else why_skipped(channel, span.rate_hz)


def _gather(entries: dict[str, _Entry], corrections: Corrections | None) -> Index:
    stated: dict[str, list[Source]] = {}
    notes = []
    for path in sorted(entries):
        notes += entries[path].notes
        for channel, source in sorted(entries[path].sources.items()):
            stated.setdefault(channel, []).append(source)
    channels, unnamed, warnings = named(stated, corrections or Corrections())
    lend_networks(channels)
    notes += unnamed
    if corrections:
        # Imported here for the same reason as the readers are.
        from quakefast.archive.copies import remove_copies

        warnings += correct_clocks(channels, corrections.clocks)
        selected = [name for name in channels if not why_not_selected(name, corrections.include, corrections.exclude)]
        copies, copied = remove_copies(channels, selected)
        notes, warnings = notes + copies, warnings + copied
    by_time = {channel: sorted(channels[channel], key=lambda source: source.spans[0]) for channel in sorted(channels)}
    return Index(by_time, notes, warnings)


def _explain_nothing(waveforms: Sequence[str], notes: list[Note]) -> str:
    examples = {
        note.reason: f"{note.channel} in {note.path}" if note.channel else note.path for note in reversed(notes)
    }
    counts = Counter(note.reason for note in notes)
    lines = [f"  {count} skipped, such as {examples[reason]}: {reason}" for reason, count in counts.most_common(5)]
    found = "no seismic waveforms" if notes else "no files"
    advice = "Point waveforms at miniSEED, SAC or other files that ObsPy reads, sampled faster than 1 Hz."
    if numbers := sorted({note.channel.rpartition(".")[2] for note in notes if note.reason == NAMELESS}):
        advice = (
            f"Their channels are numbered {', '.join(numbers[:30])}{' and so on' * (len(numbers) > 30)}. Give their "
            f"table as channel_table, or add a line like 'channel_names: {{\"{numbers[0]}\": XX.STA..HHZ}}'."
        )
    return "\n".join([f"waveforms: there are {found} in {', '.join(waveforms)}.", *lines, advice])


def _save(cache: Path, index: Index, entries: dict[str, _Entry], made_with: str) -> None:
    stamps = {path: entries[path].stamp for path in sorted(entries)}
    # The next scan takes what files state from the index. Where corrections hide that, it is kept beside it.
    shown = _entries_of(index, stamps)
    hidden = {
        path: [
            entry.notes,
            [(name, *each[3:5], base64.b64encode(each.extents).decode()) for name, each in entry.sources.items()],
        ]
        for path, entry in entries.items()
        if entry != shown[path]
    }
    with workfile.writing(cache / _NAME, _FORMAT) as writer:
        writer.meta.update(channels=list(index.channels), checksums={}, warnings=index.warnings)
        writer.meta.update(survey=_SURVEY, made_with=made_with)

        def add(name: str, data: bytes) -> None:
            writer.append(name, np.frombuffer(data, np.uint8))
            writer.meta["checksums"][name] = zlib.crc32(data)

        add("stamps", json.dumps(stamps).encode())
        add("hidden", json.dumps(hidden).encode())
        add("notes", json.dumps(index.notes).encode())
        for channel, sources in index.channels.items():
            rows = [(*source[:5], len(source.extents), *source[6:]) for source in sources]
            add(f"{channel} sources", json.dumps(rows).encode())
            add(f"{channel} extents", b"".join(source.extents for source in sources))


def _open(cache: Path) -> workfile.Reader:
    try:
        return workfile.Reader(cache / _NAME, _FORMAT)
    except FileNotFoundError:
        raise UserError(
            f"{cache} holds no index of the archive.\nRun the workflow again: it will be made anew."
        ) from None


def _section(reader: workfile.Reader, name: str) -> bytes:
    data = reader.read(name).tobytes()
    if zlib.crc32(data) != reader.meta["checksums"][name]:
        raise UserError(f"{reader.path} is damaged.\nRun the workflow again: it will be made anew.")
    return data


def _sources(reader: workfile.Reader, channel: str) -> list[Source]:
    rows: list[list[Any]] = json.loads(_section(reader, f"{channel} sources"))
    extents = _section(reader, f"{channel} extents")
    sources, used = [], 0
    for path, size, mtime_ns, form, spans, length, *rest in rows:
        own, rest[3:] = extents[used : used + length], map(tuple, rest[3:])
        sources.append(Source(path, size, mtime_ns, form, tuple(map(Span._make, spans)), own, *rest))
        used += length
    return sources


def _load_entries(cache: Path) -> tuple[dict[str, _Entry], Index | None, str]:
    """Return what the cache knows of each path, its index, and the digest of the corrections in that.

    It knows nothing if it is absent, damaged or of another version.
    """
    try:
        index, reader = load_index(cache), _open(cache)
        entries = _entries_of(index, json.loads(_section(reader, "stamps")))
        if reader.meta.get("survey") != _SURVEY:
            return {path: entry for path, entry in entries.items() if not entry.notes}, None, ""
        for path, (notes, rows) in json.loads(_section(reader, "hidden")).items():
            stamp = entries[path].stamp
            sources = {
                name: Source(path, *stamp, form, tuple(map(Span._make, spans)), base64.b64decode(extents))
                for name, form, spans, extents in rows
            }
            entries[path] = _Entry(stamp, sources, [Note(*note) for note in notes])
    except (UserError, KeyError, TypeError, ValueError):
        return {}, None, ""
    return entries, index, reader.meta["made_with"]


def _entries_of(index: Index, stamps: dict[str, tuple[int, int]]) -> dict[str, _Entry]:
    entries = {path: _Entry((size, mtime_ns), {}, []) for path, (size, mtime_ns) in stamps.items()}
    for note in index.notes:
        entries[note.path].notes.append(note)
    for channel, sources in index.channels.items():
        for source in sources:
            stated = without_network(channel) if source.network_lent else channel
            entries[source.path].sources[stated] = source._replace(network_lent=False) if stated != channel else source
    return entries
