"""The provenance of a run and of its repeat in, whether the results match and what differs out."""

import csv
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from quakefast.errors import UserError
from quakefast.provenance.checksums import sha256
from quakefast.provenance.record import FORMAT

Record = dict[str, Any]

_PARTS = {"directory": str, "inputs": list} | dict.fromkeys(
    ("versions", "stage_revisions", "settings", "chosen", "results"), dict
)
_MOST_LISTED = 10


def read_record(path: Path) -> Record:
    advice = "Name the results/provenance.json of a finished run."
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}.\n{advice}") from None
    except ValueError:
        record = None
    if isinstance(record, dict) and isinstance(record.get("format"), int) and record["format"] > FORMAT:
        raise UserError(f"{path} was written by a later quakefast.\nInstall the version that it names.")
    if (
        not isinstance(record, dict)
        or not all(isinstance(record.get(part), kind) for part, kind in _PARTS.items())
        or not all(isinstance(row, dict) and {"path", "bytes", "sha256"} <= row.keys() for row in record["inputs"])
        or not record["results"]
    ):
        raise UserError(f"{path} is not the provenance of a run, or is damaged.\n{advice}")
    return record


def compare(original: Path, repeat: Path) -> tuple[bool, str]:
    old, new = read_record(original), read_record(repeat)
    tables = [
        f"{name}: {_table_difference(original.parent / name, digest, repeat.parent / name)}"
        for name, digest in old["results"].items()
        if new["results"].get(name) != digest
    ]
    inputs = list(_input_differences(old["inputs"], new["inputs"]))
    if len(inputs) > _MOST_LISTED:
        inputs[_MOST_LISTED:] = [f"and {len(inputs) - _MOST_LISTED} more"]
    sections = {
        "Tables": tables,
        "Input files": inputs,
        "Versions": list(_differences(old["versions"], new["versions"])),
        "Stage revisions": list(_differences(old["stage_revisions"], new["stage_revisions"])),
        "Values chosen from the data": list(_differences(old["chosen"], new["chosen"])),
        "Settings that the record lacks, or that were overridden": list(_settings_differences(old, new)),
    }
    verdict = (
        f"The results differ, in {len(tables)} of {len(old['results'])} tables."
        if tables
        else f"The results match: all {len(old['results'])} tables are identical to the byte."
    )
    lines = [line for title, found in sections.items() if found for line in (f"{title}:", *(f"  {x}" for x in found))]
    if tables and len(lines) == len(tables) + 1:
        lines.append("The input files, the settings and the versions are the same.")
    return not tables, "\n".join([verdict, *lines])


def _table_difference(original: Path, digest: str, repeat: Path) -> str:
    if not repeat.exists():
        return "not made by the repeat"
    if not original.exists() or sha256(original) != digest:
        return "differs (the original is not beside its provenance, so the rows cannot be compared)"
    old, new = (_rows(path) for path in (original, repeat))
    lost, gained = old - new, new - old
    text = f"{lost.total()} rows only in the original, {gained.total()} only in the repeat"
    firsts = [f"\n    {sign} {next(iter(rows))}" for sign, rows in (("-", lost), ("+", gained)) if rows]
    return text + "".join(firsts)


def _rows(path: Path) -> Counter[str]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return Counter(map(",".join, csv.reader(file)))


def _input_differences(old: Sequence[Record], new: Sequence[Record]) -> Iterator[str]:
    """Files are told by their content, so that an archive may move."""
    lost, gained = (
        [row["path"] for row in rows if row["sha256"] not in others]
        for rows, others in ((old, _digests(new)), (new, _digests(old)))
    )
    changed = {PurePath(path).name for path in lost} & {PurePath(path).name for path in gained}
    yield from (f"{path} {'has changed' if PurePath(path).name in changed else 'is missing'}" for path in lost)
    yield from (f"{path} is new" for path in gained if PurePath(path).name not in changed)


def _digests(rows: Sequence[Record]) -> set[str]:
    return {row["sha256"] for row in rows if row["sha256"]}


def _settings_differences(old: Record, new: Record) -> Iterator[str]:
    """A repeat downloads nothing and spells paths in its own way. Their files are compared by content."""
    files = {row["path"] for row in old["inputs"]}

    def walk(before: Any, after: Any, name: str) -> Iterator[str]:
        if isinstance(before, dict) and isinstance(after, dict):
            for key in before | after:
                yield from walk(before.get(key), after.get(key), f"{name}.{key}" if name else key)
        elif before != after and name != "waveforms" and not (isinstance(before, str) and before in files):
            yield f"{name}: {before} then, {after} now"

    return walk(old["settings"] | {"fdsn": None}, new["settings"] | {"fdsn": None}, "")


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for name in dict(old) | dict(new):
        if old.get(name) != new.get(name):
            yield f"{name}: {old.get(name, 'absent')} then, {new.get(name, 'absent')} now"
