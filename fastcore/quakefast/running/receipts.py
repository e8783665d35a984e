"""A job's last act is to write a receipt: what it computed, from what, and how its work files end.

Snakemake takes a file that it has no record of as up to date, and never looks inside one. A job here is done only if
its receipt says so.
"""

import json
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from quakefast.storage.atomic import replacing

# A work file ends with its kind, its version and the layout of all that comes before.
_TAIL_BYTES = 1024


class Receipt(NamedTuple):
    lineage: str
    spec: dict[str, Any]
    seals: list[str | None]
    core_s: float


def write_receipt(path: Path, receipt: Receipt) -> None:
    with replacing(path) as partial:
        partial.write_text(json.dumps(receipt._asdict()), encoding="utf-8")


def read_receipt(path: Path) -> Receipt | None:
    try:
        return Receipt(**json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def seals(files: Iterable[str | Path]) -> list[str | None]:
    """Return what changes when a file is cut short or replaced, or None for one that is absent or a folder."""
    return [_seal(Path(file)) for file in files]


def _seal(path: Path) -> str | None:
    try:
        with path.open("rb", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - _TAIL_BYTES, 0))
            return f"{size} {zlib.crc32(file.read()):08x}"
    except OSError:
        return None
