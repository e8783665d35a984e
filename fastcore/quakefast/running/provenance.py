"""A run's settings, checksums and tables in, `results/provenance.json` out."""

import json
import platform
import re
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from quakefast import __version__
from quakefast.running.checksums import sha256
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
    settings = json.loads(settings_file.read_bytes())
    # These change no result, so a change to them does not write this file again.
    del settings["performance"]
    waveforms = sorted(
        (row for part in checksums for row in json.loads(part.read_bytes())), key=lambda row: row["path"]
    )
    record = {
        "format": FORMAT,
        "versions": _versions(),
        "stage_revisions": revisions,
        "directory": str(Path.cwd()),
        "settings": settings,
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


def _versions() -> dict[str, str]:
    versions = {"quakefast": __version__, "python": platform.python_version()}
    versions["platform"] = f"{platform.system()} {platform.machine()}"
    for requirement in metadata.requires("quakefast") or []:
        if ";" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            versions[name] = metadata.version(name)
    return versions
