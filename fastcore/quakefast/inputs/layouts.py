"""Lines of text in a layout that some program fixes, and that needs no header, in; rows like a table's out."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from quakefast.inputs.tables import Row

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
DECIMAL = r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?"

_TRIED_LINES = 200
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
    among_others: bool = False
    """The file has lines of other kinds too, which are passed over."""

    @cached_property
    def regex(self) -> re.Pattern[str]:
        return re.compile(self.pattern.replace(" ", r"[\s,;]+") + r"[\s,;]*")


@dataclass(frozen=True)
class Listing:
    """The rows of a file in a layout. Titles above the first, and lines with no digit in them, are passed over."""

    path: Path
    lines: Sequence[str]
    layout: Layout

    def __iter__(self) -> Iterator[Row]:
        layout, started = self.layout, False
        for number, line in enumerate(self.lines, 1):
            if found := layout.regex.fullmatch(line):
                started = True
                cells = layout.mend({name: cell.strip() for name, cell in found.groupdict("").items()})
                yield Row(self.path, number, cells, True, layout.headings)
            elif not layout.among_others and _is_data(line) and (started or len(re.findall(DECIMAL, line)) > 1):
                flaw = (
                    f"{self.path}, line {number}: {line.strip()[:80]!r} is not laid out like the rest, which is "
                    f"{layout.name}.\nCorrect the line, or remove it."
                )
                yield Row(self.path, number, {"station": line.split()[0]}, True, flaw=flaw)


def recognise(path: Path, lines: Sequence[str], layouts: Sequence[Layout]) -> Listing | None:
    """Find the first layout that most of the opening lines have."""
    opening = list(islice((line for line in lines if re.search(r"\d", line)), _TRIED_LINES))
    for layout in layouts:
        if layout.among_others and any(map(layout.regex.fullmatch, lines[: 50 * _TRIED_LINES])):
            return Listing(path, lines, layout)
        fits = [fit for line in opening if (fit := bool(layout.regex.fullmatch(line))) or _is_data(line)]
        if any(fits) and 2 * sum(fits) >= len(fits) - fits.index(True):
            return Listing(path, lines, layout)
    return None


def _is_data(line: str) -> bool:
    return bool(re.search(r"\d", line)) and not line.lstrip().startswith(_COMMENT)
