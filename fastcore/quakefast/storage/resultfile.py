"""Write the tables under `results/`, the same to the byte on every machine."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path

from quakefast.storage.atomic import replacing


def write_csv(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    write_rows(path, columns, zip(*columns.values(), strict=True))


def write_rows(path: Path, names: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        writer.writerows(rows)
