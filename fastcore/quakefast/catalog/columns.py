"""Read, as text, the tables that earlier stages wrote. Those that people typed go through `inputs/tables.py`."""

import csv
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from quakefast.timing.times import to_ns

Table = dict[str, Sequence[str]]


def stream_rows(path: Path) -> Iterator[list[str]]:
    """Yield the header, and then each row."""
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.reader(file)


def read_columns(path: Path) -> Table:
    header, *rows = stream_rows(path)
    return dict(zip(header, zip(*rows, strict=True) if rows else [()] * len(header), strict=True))


def read_records(path: Path) -> list[dict[str, str]]:
    header, *rows = stream_rows(path)
    return [dict(zip(header, row, strict=True)) for row in rows]


def time_ns(text: str) -> int:
    return to_ns(datetime.fromisoformat(text))
