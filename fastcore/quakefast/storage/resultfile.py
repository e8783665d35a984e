"""Write the tables under `results/`, the same to the byte on every machine."""

import csv
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from quakefast.storage.atomic import replacing


def publish(*, table: Path, output: Path) -> dict[str, int]:
    """The job that copies a finished table from work/."""
    with replacing(output) as partial:
        shutil.copyfile(table, partial)
    return {}


def write_csv(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    write_rows(path, columns, zip(*columns.values(), strict=True))


def write_rows(path: Path, names: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        writer.writerows(rows)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.writelines(f"{line}\n" for line in lines)
