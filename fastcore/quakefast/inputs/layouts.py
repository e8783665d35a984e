"""Lines of text in a layout that some program fixes, and that needs no header, in; rows like a table's out."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from quakefast.inputs.tables import Row

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
DECIMAL = r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?"

_TRIED_LINES, _TITLE_LINES = 200, 10
_COMMENT = ("#", "*", "%", "!")


@dataclass(frozen=True)
class Layout:
    name: str
    pattern: str
    """Matches a whole line, with a named group for each cell. A space stands for any run of spaces or commas."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """What a header would have said of units and zones."""
    mend: Callable[[dict[str, str]], dict[str, str]] = dict
    """Rewrites cells that the layout spells in a way of its own."""
    starts: str = ""
    """How its lines start, if the file has lines of other kinds too, which are passed over."""
    sign: str = ""
    """A header that marks the layout, though it cannot be read as a table's."""

    def match(self, line: str) -> re.Match[str] | None:
        return self._regex.fullmatch(line) or self._regex.fullmatch(_as_written(line))

    @cached_property
    def _regex(self) -> re.Pattern[str]:
        return re.compile(self.pattern.replace(" ", r"[\s,;]+") + r"[\s,;]*")


@dataclass(frozen=True)
class Listing:
    """The rows of a file in a layout. Lines with too few numbers to be a row, such as titles, are passed over."""

    path: Path
    lines: Sequence[str]
    layout: Layout

    def __iter__(self) -> Iterator[Row]:
        layout, started = self.layout, False
        for number, line in enumerate(self.lines, 1):
            if found := layout.match(line):
                started = True
                cells = {name: cell.strip() for name, cell in layout.mend(found.groupdict("")).items()}
                yield Row(self.path, number, cells, True, layout.headings)
            elif re.match(layout.starts, line) if layout.starts else _count_numbers(line) > (1 if started else 5):
                flaw = (
                    f"{self.path}, line {number}: {line.strip()[:80]!r} is not laid out like the rest, which is "
                    f"{layout.name}.\nCorrect the line, or remove it."
                )
                yield Row(
                    self.path,
                    number,
                    {"station": re.sub(r"^\s*(GT|LOC)SRCE\s+(?=\S)", "", line).split()[0]},
                    True,
                    flaw=flaw,
                )


def recognise(path: Path, lines: Sequence[str], layouts: Sequence[Layout]) -> Listing | None:
    """Find the first layout that most of the opening lines have."""
    opening = list(islice((line for line in lines if re.search(r"\d", line)), _TRIED_LINES))
    for layout in layouts:
        if layout.sign:
            if any(re.search(layout.sign, line) for line in lines[:_TRIED_LINES]):
                return Listing(path, lines, layout)
            continue
        if layout.starts and any(map(layout.match, lines[: 50 * _TRIED_LINES])):
            return Listing(path, lines, layout)
        fits = [fit for line in opening if (fit := bool(layout.match(line))) or _count_numbers(line)]
        if any(fits) and 2 * sum(fits) >= len(fits) - min(fits.index(True), _TITLE_LINES):
            return Listing(path, lines, layout)
    return None


def _as_written(line: str) -> str:
    """Undo what a spreadsheet or a word processor does to a line."""
    line = unicodedata.normalize("NFKC", line).replace("\N{MINUS SIGN}", "-").replace('"', "").replace("\u200b", "")
    return line if "." in line or not re.search(r"\S[\s;]+\S", line) else re.sub(r"(?<=\d),(?=\d)", ".", line)


def _count_numbers(line: str) -> int:
    return 0 if line.lstrip().startswith(_COMMENT) else len(re.findall(r"\d+", line))
