"""The one reader of tables that people typed or exported, such as station lists and catalogues.

The header decides everything: it is the first line that, split at some separator, names the columns that are needed.
So titles, comments and `sep=;` above it do no harm. Cells stay text until the caller asks for a number or a time,
which keeps `NA` and `0012` as the station codes that they are.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from quakefast.errors import UserError
from quakefast.inputs.spelling import SAVE_AS_UTF8, UNDECODED, parse_number, parse_time, read_text

Columns = Mapping[str, Sequence[str]]
"""The name of each column, and the other names that it goes by."""

_SEPARATORS = ",;\t| "
_HEADER_WITHIN_LINES = 200
_UNIT = re.compile(r"[(\[].*[)\]]|(°|deg|degrees?)[ _]?[a-z]*|k?m|s|utc|units?|-?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: Mapping[str, str]
    """Text by the caller's name for the column. An optional column that the table lacks is absent."""
    decimal_comma: bool
    headings: Mapping[str, str] = field(default_factory=dict)
    """Each column's heading as it is written, which may name a unit."""

    def text(self, column: str) -> str:
        if not self.cells[column]:
            raise UserError(f"{self.path}, line {self.line}: there is no {column}.\nFill it in, or remove the line.")
        return self.cells[column]

    def number(self, column: str) -> float:
        try:
            return parse_number(self.text(column), decimal_comma=self.decimal_comma)
        except ValueError as error:
            raise self.fault(column, str(error)) from None

    def time(self, column: str) -> datetime:
        try:
            return parse_time(self.text(column))
        except ValueError as error:
            raise self.fault(column, str(error)) from None

    def fault(self, column: str, why: str) -> UserError:
        """Make the error for one cell. `why` follows its value, and ends with what to do."""
        return UserError(f"{self.path}, line {self.line}, {column}: {self.cells[column]!r} {why}")


def read_table(path: Path, required: Columns, optional: Columns | None = None) -> list[Row]:
    """Read the named columns, and ignore any others."""
    lines = read_text(path).split("\n")
    first, separator, header = _find_header(path, lines, required)
    places = _places(path, header, {**required, **(optional or {})})
    headings = {name: header[place] for name, place in places.items()}
    rows: list[Row] = []
    for line, cells in _records(path, lines, first, separator):
        if not any(cells) or _plain(cells) == _plain(header) or cells[0].startswith("#"):
            continue
        if not rows and all(_UNIT.fullmatch(cell) for cell in cells):
            continue
        # Surplus cells mean that some have shifted. So do missing ones, where an empty cell leaves no trace.
        if any(cells[len(header) :]) or (separator == " " and len(cells) < len(header)):
            raise UserError(
                f"{path}, line {line}: there are {len(cells)} values under {len(header)} headings.\n"
                f"Give one for each, and put quotes around a value that has {separator!r} in it."
            )
        named = {name: cells[place] if place < len(cells) else "" for name, place in places.items()}
        row = Row(path, line, named, decimal_comma=separator == ";", headings=headings)
        if damaged := [name for name, cell in named.items() if UNDECODED in cell]:
            raise row.fault(damaged[0], SAVE_AS_UTF8)
        rows.append(row)
    return rows


def _records(path: Path, lines: Sequence[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record after the first `first` lines, with the number of the line on which it starts."""
    texts = (f"{line.expandtabs().strip() if separator == ' ' else line}\n" for line in lines[first:])
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    line = first + 1
    try:
        for cells in reader:
            last = first + reader.line_num
            # The extra line end after the last line is inside a cell only if that cell's quote is still open.
            if last == len(lines) and cells and cells[-1].endswith("\n"):
                raise csv.Error
            yield line, [_unwrapped(cell) for cell in cells]
            line = last + 1
    except csv.Error:
        raise UserError(f"{path}, line {line}: a quote is never closed.\nClose it, or remove it.") from None


def _unwrapped(cell: str) -> str:
    """Remove padding, and the `="0012"` or `'0012` that keeps a spreadsheet from taking a code for a number."""
    cell = cell.replace("\u200b", "").strip()
    match = re.fullmatch(r"""="(.*)"|'(.*?)'?""", cell)
    return (match[1] or match[2] or "") if match else cell


def _plain(headings: Sequence[str]) -> list[str]:
    """Reduce `#Station Code` to `stationcode`, and `Latitude (deg)` to `latitude`."""
    return [re.sub(r"\(.*\)|\[.*\]|[\W_]", "", heading.casefold()) for heading in headings]


def _matches(header: Sequence[str], name: str, others: Sequence[str]) -> list[int]:
    """Find the columns with the best of these names, so that `station` wins over `name` in a table that has both."""
    plain = _plain(header)
    best = next((wanted for wanted in _plain([name, *others]) if wanted in plain), None)
    return [place for place, heading in enumerate(plain) if heading == best]


def _find_header(path: Path, lines: Sequence[str], required: Columns) -> tuple[int, str, list[str]]:
    fewest_missing = list(required)
    # A title in words can name the columns too, so spaces count as separators only when nothing else does.
    for separators in (_SEPARATORS[:-1], " "):
        for number, line in enumerate(lines[:_HEADER_WITHIN_LINES], 1):
            for separator in separators:
                text = line.expandtabs().strip() if separator == " " else line
                text = text.lstrip("# ")[: csv.field_size_limit()]
                header = [_unwrapped(c) for c in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
                missing = [name for name, others in required.items() if not _matches(header, name, others)]
                if not missing:
                    return number, separator, header
                fewest_missing = min(fewest_missing, missing, key=len)
    raise UserError(
        f"{path} has no column headed {' or '.join(fewest_missing)}.\n"
        f"Start the table with a line that names its columns, among them {', '.join(required)}."
    )


def _places(path: Path, header: Sequence[str], columns: Columns) -> dict[str, int]:
    places = {name: _matches(header, name, others) for name, others in columns.items()}
    for name, found in places.items():
        if len(found) > 1:
            raise UserError(f"{path}: columns {found[0] + 1} and {found[1] + 1} both give {name}.\nRename one.")
    return {name: found[0] for name, found in places.items() if found}
