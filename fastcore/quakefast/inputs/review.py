"""A review file and the events in, each event's verdict out.

Rows are matched by time, since the numbers of events and families change with new data. `assets/review.js` writes the
file, and spreads a family's verdict by the same rule as `_spread` here.
"""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from quakefast.errors import UserError
from quakefast.inputs.tables import Row, read_table
from quakefast.timing.times import SECOND_NS, to_iso, to_ns

EARTHQUAKE, NOISE, UNSURE = VERDICTS = "earthquake", "noise", "unsure"
EVENT, FAMILY = SCOPES = "event", "family"
_OPTIONAL = {"scope": (), "group": (), "note": ("notes", "comment", "comments")}


@dataclass(frozen=True)
class Mark:
    """A row of the file. Marks with the same `group` were one family when they were made."""

    line: int
    time_ns: int
    verdict: str
    scope: str
    group: str
    note: str


@dataclass(frozen=True)
class Outcome:
    verdicts: list[str]
    """For each event, empty if it has none."""
    matched: dict[int, list[Mark]]
    """The marks that fall on an event, by its row. The first is the one that counts."""
    unapplied: dict[Mark, str]
    """Why a mark did not do what it says."""


def read_review(path: Path) -> list[Mark]:
    marks, seen = [], dict[tuple[int, str], Mark]()
    for row in read_table(path, {"time": (), "verdict": ("review",)}, _OPTIONAL):
        # A copy of events.csv, with some of its rows filled in, is a review too.
        if not row.cells["verdict"]:
            continue
        verdict, scope = _one_of(row, "verdict", VERDICTS), _one_of(row, "scope", SCOPES)
        mark = Mark(row.line, _time_ns(row), verdict, scope, row.cells.get("group", ""), row.cells.get("note", ""))
        earlier = seen.setdefault((mark.time_ns, scope), mark)
        if earlier.verdict != verdict:
            raise UserError(
                f"{path}, lines {earlier.line} and {mark.line}: {to_iso(mark.time_ns)} is both {earlier.verdict} and "
                f"{verdict}.\nKeep the line that applies."
            )
        marks.append(mark)
    return marks


def _one_of(row: Row, column: str, words: Sequence[str]) -> str:
    word = row.cells.get(column, "").casefold() or words[0]
    if word not in words:
        raise row.fault(column, f"is not a {column}.\nWrite {', '.join(words[:-1])} or {words[-1]}.")
    return word


def _time_ns(row: Row) -> int:
    time = row.time("time")
    # Such a time could fall on another event.
    if not (time.second or time.microsecond or re.search(r"(?<![\d:+-])\d\d?:\d\d:\d\d|[T ]\d{6}", row.text("time"))):
        raise row.fault("time", "has no seconds, which a spreadsheet may have cut.\nWrite it as events.csv does.")
    return to_ns(time)


def match_review(marks: Sequence[Mark], times_ns: Sequence[int], families: Sequence[int], within_ns: int) -> Outcome:
    """`times_ns` are sorted. A mark falls on the nearest event, and of several on one event the nearest counts."""
    matched, unapplied = defaultdict[int, list[Mark]](list), {}
    for mark in marks:
        after = bisect_left(times_ns, mark.time_ns)
        near = [(abs(times_ns[row] - mark.time_ns), row) for row in (after - 1, after) if 0 <= row < len(times_ns)]
        if near and min(near)[0] <= within_ns:
            matched[min(near)[1]].append(mark)
        else:
            nearest = f" (the nearest is {min(near)[0] / SECOND_NS:.1f} s away)" if near else ""
            unapplied[mark] = f"no event within {within_ns / SECOND_NS:.2g} s{nearest}"

    for row, own in matched.items():
        own.sort(key=lambda mark: (mark.scope != EVENT, abs(mark.time_ns - times_ns[row]), mark.time_ns))
        for mark in own[1:]:
            if mark.scope == own[0].scope and mark.verdict != own[0].verdict:
                unapplied[mark] = f"line {own[0].line} is nearer to the same event, and says {own[0].verdict}"

    inherited = {}
    for family, claims in _spread(matched, families).items():
        if len({mark.verdict for mark in claims}) == 1:
            inherited[family] = claims[0].verdict
        else:
            why = "families with different verdicts are now one, so its members without a row are left unmarked"
            unapplied |= {mark: why for mark in claims if mark not in unapplied}
    verdicts = [matched[row][0].verdict if row in matched else inherited.get(f, "") for row, f in enumerate(families)]
    return Outcome(verdicts, dict(matched), dict(sorted(unapplied.items(), key=lambda item: item[0].line)))


def _spread(matched: Mapping[int, Sequence[Mark]], families: Sequence[int]) -> dict[int, list[Mark]]:
    """Return, for each family, a mark of each group that has most of its marks there.

    So one member of a family of noise that moves to a family of earthquakes does not take them all with it.
    """
    groups = defaultdict[tuple[str, str | int], list[tuple[int, Mark]]](list)
    for row, own in matched.items():
        for mark in own:
            if mark.scope == FAMILY:
                groups[mark.verdict, mark.group or mark.line].append((families[row], mark))
    claims = defaultdict[int, list[Mark]](list)
    for members in groups.values():
        ((family, count),) = Counter(family for family, _ in members).most_common(1)
        if 2 * count > len(members):
            claims[family].append(next(mark for where, mark in members if where == family))
    return claims
