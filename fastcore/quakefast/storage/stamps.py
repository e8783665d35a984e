"""What a job's files were made from. Its work files carry this stamp, and its log ends with a copy.

Snakemake decides what runs. The stamp catches what it cannot see: a file that was replaced, or whose record is lost.
"""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from quakefast.storage.blocks import describe

WORK_FILE = ".qf"
# The words that start the last parts of a log.
STAMP, COST, FAILED = "stamp", "cost", "failed:"

Stamp = dict[str, Any]


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=vars).encode()).hexdigest()[:16]


def stamp_of(path: str) -> Stamp:
    """Return the stamp of a work file, which is empty if it has none."""
    return dict(describe(Path(path)).get("stamp", {}))


def identity(path: str) -> str:
    """Return a digest of what a work file was made from, or of the content of any other file."""
    if path.endswith(WORK_FILE):
        return digest(stamp_of(path).get("made_from"))
    if Path(path).is_dir():
        return ""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def inputs_digest(inputs: Mapping[str, Sequence[str]], identify: Callable[[str], str] = identity) -> str:
    return digest({name: list(map(identify, files)) for name, files in inputs.items() if files})


def from_log(log: str | Path, word: str) -> dict[str, Any]:
    """Return the stamp or the cost that ends the log of a finished job, or nothing."""
    try:
        _, found, rest = Path(log).read_bytes().rpartition(f"\n{word} {{".encode())
        return dict(json.loads(b"{" + rest.partition(b"\n")[0])) if found else {}
    except (OSError, ValueError):
        return {}
