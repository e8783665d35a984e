"""A run's settings, checksums and tables in, `results/provenance.json` out."""

import json
import os
import platform
import re
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from quakefast import __version__
from quakefast.provenance.checksums import sha256
from quakefast.storage.atomic import replacing

FORMAT = 1


def write_provenance(
    *,
    checksums: Sequence[Path],
    tables: Sequence[Path],
    named_files: Sequence[Path],
    output: Path,
    settings_file: Path,
    chosen: dict[str, Any],
    revisions: dict[str, int],
) -> dict[str, int]:
    """`named_files` are those that the settings name, other than waveforms. `chosen` is what they left to the plan."""
    waveforms = sorted(
        (row for part in checksums for row in json.loads(part.read_bytes())), key=lambda row: row["path"]
    )
    record: dict[str, Any] = {
        "format": FORMAT,
        "versions": _versions(),
        "stage_revisions": revisions,
        "directory": str(Path.cwd()),
        "settings": _settings(settings_file),
        "made_with_other_settings": {},
        "chosen": chosen,
        "results": {table.relative_to(output.parent).as_posix(): sha256(table) for table in sorted(tables)},
        "inputs": [
            *({"path": str(file), "bytes": file.stat().st_size, "sha256": sha256(file)} for file in named_files),
            *waveforms,
        ],
    }
    with replacing(output) as partial:
        partial.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    return {"inputs": len(record["inputs"])}


def note_other_settings(record_file: Path, settings_file: Path, others: Mapping[str, Any]) -> None:
    """Bring a record up to date with --touch, which runs no job. `others` gives each kept stage's earlier settings."""
    if not record_file.exists():
        return
    record, status = json.loads(record_file.read_bytes()), record_file.stat()
    amended = record | {"settings": _settings(settings_file), "made_with_other_settings": others}
    if amended != record:
        with replacing(record_file) as partial:
            partial.write_text(json.dumps(amended, indent=1) + "\n", encoding="utf-8")
        os.utime(record_file, ns=(status.st_atime_ns, status.st_mtime_ns))


def _settings(file: Path) -> dict[str, Any]:
    """Those of performance change no result, so a change to them does not write the record again."""
    return {name: value for name, value in json.loads(file.read_bytes()).items() if name != "performance"}


def _versions() -> dict[str, str]:
    versions = {"quakefast": __version__, "python": platform.python_version()}
    versions["platform"] = f"{platform.system()} {platform.machine()}"
    for requirement in metadata.requires("quakefast") or []:
        if ";" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            versions[name] = metadata.version(name)
    return versions
