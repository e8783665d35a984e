"""The one reader of tables that people typed or exported, such as station lists and catalogues.

The header decides everything: it is the line that, split at some separator, names the columns that are needed.
So titles, comments and `sep=;` above it do no harm. Cells stay text until the caller asks for a number or a time,
which keeps `NA` and `0012` as the station codes that they are.
"""

import csv
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from quakefast.errors import UserError
from quakefast.inputs.headings import Columns, matches, plain
from quakefast.inputs.spelling import SAVE_AS_UTF8, UNDECODED, parse_number, parse_time, read_text

ABSENT = frozenset({"", "-", "--", "---", "na", "n/a", "#n/a", "nan", "nat", "none", "null", "<na>", "?", "不明"})

_SEPARATORS = ",;\t| "
_HEADER_WITHIN_LINES = 200
_UNIT = re.compile(r"[(\[].*[)\]]|(°|deg|degrees?)[ _]?[a-z]*|k?m(/s)?|s|utc|units?|-?", re.IGNORECASE)
# Under such a heading stand words, which may have the separator between them.
_PROSE = re.compile(r".*(name|description|comments?|remarks?|notes?)|site|place|region|locality|instrument|sensor")
_DECIMAL_COMMA = re.compile(r"-?\d+,(\d\d?|\d{4,})")
_WRAPPING = re.compile("['=\u200b]")
_RULE = re.compile(r"[-=_+|:*\s]*")


class NoHeaderError(UserError):
    """No line names the columns that are needed, so the file may be of another kind."""


@dataclass(frozen=True, slots=True)
class Row:
    path: Path
    line: int
    cells: Mapping[str, str]
    """Text by the caller's name for the column. An optional column that the table lacks is absent."""
    decimal_comma: bool
    headings: Mapping[str, str] = field(default_factory=dict)
    """Each column's heading as it is written, which may name a unit."""
    flaw: str = ""
    """Why the cells cannot be trusted, as a whole message."""

    def has(self, column: str) -> bool:
        """Tell whether a cell is there, and says more than that nothing is known."""
        return self.cells.get(column, "").casefold() not in ABSENT

    def check(self) -> "Row":
        if self.flaw:
            raise UserError(self.flaw)
        return self

    def text(self, column: str) -> str:
        if not self.cells[column]:
            raise UserError(f"{self.path}, line {self.line}: there is no {column}.\nFill it in, or remove the line.")
        return self.cells[column]

    def number(self, column: str) -> float:
        text = self.text(column)
        is_doubtful = "," in text or (text[-4:-3] == "." and "," in "".join(self.cells.values()))
        # A number that can only have a decimal comma shows what the others in its row have.
        has_commas = is_doubtful and any(map(_DECIMAL_COMMA.fullmatch, self.cells.values()))
        if has_commas and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
            raise self.fault(
                column, f"could be {text.replace('.', '')} or {text.replace('.', ',')}.\nWrite the one you mean."
            )
        try:
            return parse_number(text, decimal_comma=self.decimal_comma or has_commas)
        except ValueError as error:
            raise self.fault(column, str(error)) from None

    def time(self, column: str, day_first: bool | None = None) -> datetime:
        try:
            return parse_time(self.text(column), day_first)
        except ValueError as error:
            raise self.fault(column, str(error)) from None

    def fault(self, column: str, why: str) -> UserError:
        """Make the error for one cell. `why` follows its value, and ends with what to do."""
        return UserError(f"{self.path}, line {self.line}, {column}: {self.cells[column]!r} {why}")


def read_table(path: Path, required: Columns, optional: Columns | None = None, code_page: str = "utf-8") -> list[Row]:
    """Read the named columns, and ignore any others."""
    return [row.check() for row in Table(path, read_text(path, code_page).split("\n"), required, optional or {})]


class Table:
    """The rows under a header, made one at a time and not yet checked for flaws.

    A name in `several` takes every column that goes by it, the best first: as `name`, `name 2` and so on.
    """

    def __init__(
        self, path: Path, lines: Sequence[str], required: Columns, optional: Columns, several: Collection[str] = ()
    ) -> None:
        self._path, self._lines = path, lines
        self._first, self._separator, self.header = _find_header(path, lines, required, optional)
        self._places = _places(path, self.header, {**required, **optional}, several)
        self._prose = [place for place, heading in enumerate(self.header) if _PROSE.fullmatch(plain(heading))]
        self._plain = [plain(heading) for heading in self.header]
        titles = self.header
        for _, cells in _records(path, lines[: self._first + 1], self._first, self._separator, whole=False):
            if len(cells) == len(titles) and all(map(_UNIT.fullmatch, cells)):
                units = [cell.strip("()[]-") for cell in cells]
                titles = [f"{title} ({unit})" if unit else title for title, unit in zip(titles, units, strict=True)]
        self.headings = {name: titles[place] for name, place in self._places.items()}

    def __iter__(self) -> Iterator[Row]:
        width, places, started = len(self.header), self._places.items(), False
        for line, cells in _records(self._path, self._lines, self._first, self._separator):
            joined = "".join(cells)
            if not joined or cells[0].startswith("#") or _RULE.fullmatch(joined) or self._is_header(cells):
                continue
            if not started and all(_UNIT.fullmatch(cell) for cell in cells):
                continue
            started, flaw = True, ""
            if len(cells) > width:
                cells = self._rejoined(cells)
            # Surplus cells mean that some have shifted. So do missing ones, where an empty cell leaves no trace.
            if any(cells[width:]) or (self._separator == " " and len(cells) < width - (width - 1 in self._prose)):
                flaw = (
                    f"{self._path}, line {line}: there are {len(cells)} values under {width} headings.\n"
                    f"Give one for each, and put quotes around a value that has {self._separator!r} in it."
                )
            cells += [""] * (width - len(cells))
            named = {name: cells[place] for name, place in places}
            if UNDECODED in joined:
                # A degree sign is the one letter that its place gives away.
                named = {name: re.sub(rf"(?<=\d){UNDECODED}(?=[\d NSEW]|$)", "°", cell) for name, cell in named.items()}
                if damaged := [name for name, cell in named.items() if UNDECODED in cell]:
                    flaw = f"{self._path}, line {line}, {damaged[0]}: {named[damaged[0]]!r} {SAVE_AS_UTF8}"
            yield Row(self._path, line, named, self._separator == ";", self.headings, flaw)

    def _is_header(self, cells: Sequence[str]) -> bool:
        return not cells[0][:1].isdigit() and all(
            plain(cell) == heading for cell, heading in zip([*cells, ""], self._plain, strict=False)
        )

    def _rejoined(self, cells: list[str]) -> list[str]:
        """Put together what the separator has cut: a date and its time of day, or the words of a name."""
        # The ISC repeats these columns for each further magnitude.
        if ",".join(self._plain).rstrip(",").endswith("author,type,mag") and not (len(cells) - len(self.header)) % 3:
            return cells[: len(self.header)]
        if self._separator != " ":
            return cells
        for at in reversed(range(1, len(cells))):
            is_time = re.fullmatch(r"\d+[-/.]\d+[-/.]\d+ \d+:\S+", both := f"{cells[at - 1]} {cells[at]}")
            if is_time and len(cells) > len(self.header) and "date" not in self._places:
                cells[at - 1 : at + 1] = [both]
        unused = [place for place in self._prose if place not in self._places.values()]
        if len(unused) == 1 and (surplus := len(cells) - len(self.header)) > 0:
            words = slice(unused[0], unused[0] + surplus + 1)
            cells[words] = [" ".join(cells[words])]
        return cells


def _records(
    path: Path, lines: Sequence[str], first: int, separator: str, *, whole: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Yield each record after the first `first` lines, with the number of the line on which it starts."""
    texts = (f"{line.expandtabs().strip() if separator == ' ' else line}\n" for line in lines[first:])
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    line = first + 1
    try:
        for cells in reader:
            last = first + reader.line_num
            # The extra line end after the last line is inside a cell only if that cell's quote is still open.
            if whole and last == len(lines) and cells and cells[-1].endswith("\n"):
                raise csv.Error
            is_plain = not _WRAPPING.search("".join(cells))
            yield line, list(map(str.strip if is_plain else _unwrapped, cells))
            line = last + 1
    except csv.Error:
        raise UserError(f"{path}, line {line}: a quote is never closed.\nClose it, or remove it.") from None


def _unwrapped(cell: str) -> str:
    """Remove padding, and the `="0012"` or `'0012` that keeps a spreadsheet from taking a code for a number."""
    cell = cell.replace("\u200b", "").strip()
    match = re.fullmatch(r"""="(.*)"|'(.*?)'?""", cell)
    return (match[1] or match[2] or "") if match else cell


def _find_header(path: Path, lines: Sequence[str], required: Columns, optional: Columns) -> tuple[int, str, list[str]]:
    """A title in words can name columns too, so spaces count as separators only where they give more of them."""
    fewest_missing, found = list(required), []
    for number, line in enumerate(lines[:_HEADER_WITHIN_LINES], 1):
        for separator in _SEPARATORS:
            header = _headings(line[: csv.field_size_limit()], separator)
            missing = [name for name, others in required.items() if not matches(header, name, others)]
            if not missing and (len(header) > 1 or len(header[0].split()) < 4):
                named = sum(bool(matches(header, name, others)) for name, others in optional.items())
                # Only a header is followed by lines of as many values.
                below = [each for each in lines[number : number + 5] if re.search(r"\d", each)]
                fits = any(len(_headings(each[: csv.field_size_limit()], separator)) == len(header) for each in below)
                found.append(((named, fits, separator != " ", -number), (number, separator, header)))
            fewest_missing = min(fewest_missing, missing or fewest_missing, key=len)
    if found:
        return max(found, key=lambda each: each[0])[1]
    if not any(map(str.strip, lines)):
        raise UserError(f"{path} is empty.\nExport or save it again.")
    raise NoHeaderError(
        f"{path} has no column headed {' or '.join(fewest_missing)}.\n"
        f"Start the table with a line that names its columns, among them {', '.join(required)}."
    )


def _headings(line: str, separator: str) -> list[str]:
    text = line.lstrip("#% ")
    if separator == " ":
        # A unit in brackets belongs to the word before it.
        text = re.sub(r" +(?=[(\[])", "", text.expandtabs().strip())
    return [_unwrapped(cell) for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]


def _places(path: Path, header: Sequence[str], columns: Columns, several: Collection[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for name, others in columns.items():
        found = matches(header, name, others)
        if name in several:
            for count, place in enumerate(dict.fromkeys(place for each in found for place in each), 1):
                places[name if count == 1 else f"{name} {count}"] = place
        elif found and len(found[0]) > 1:
            one, other = (place + 1 for place in found[0][:2])
            raise UserError(f"{path}: columns {one} and {other} both give {name}.\nHead only one of them {name}.")
        elif found:
            places[name] = found[0][0]
    return places
