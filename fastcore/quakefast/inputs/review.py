"""A review file and the events in, each event's verdict out.

Rows are matched by `public_id` and time, since the numbers of events and families change with new data.
`assets/review.js` writes the file, and spreads a family's verdict by the same rule as `_spread` here.
"""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from quakefast.errors import UserError
from quakefast.inputs.tables import Row, read_table
from quakefast.timing.times import SECOND_NS, to_iso, to_ns

EARTHQUAKE, NOISE, UNSURE = VERDICTS = "earthquake", "noise", "unsure"
# Takes one member out of its family's verdict.
UNMARKED = "unmarked"
EVENT, FAMILY = SCOPES = "event", "family"
_OPTIONAL = {"scope": (), "group": (), "note": ("notes", "comment", "comments"), "public_id": (), "save": ()}
# What Excel writes as CSV in the Americas and western Europe. A note is only shown, so a wrong guess does no harm.
_CODE_PAGE = "cp1252"
# The report writes times to this.
_SAME_NS = SECOND_NS // 1000
# As multiples of a typed time's reach: for the event with a row's `public_id`, and for a time from another run.
_REACH_OF_ID, _REACH_OF_MOVED = 10, 0.25
# Of two events within reach, a row takes the nearer only if the other is this many times as far.
_CLEARLY_NEARER = 4
# The first release could time an event on any of its waves, so a row of its has to have no other event this near.
_REACH_OF_WAVES = 3


@dataclass(frozen=True)
class Mark:
    """A row of the file. Marks with the same `group` were one family when they were made.

    One with no verdict is only a note, and its time is 0 if it has none.
    """

    line: int
    time_ns: int
    verdict: str
    scope: str
    group: str
    note: str
    public_id: str = ""
    save: str = ""
    """Tells the report which of the marks that a browser keeps are in this file."""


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
    for row in read_table(path, {"time": (), "verdict": ("review",)}, _OPTIONAL, code_page=_CODE_PAGE):
        texts = [row.cells.get(name, "") for name in ("group", "note", "public_id", "save")]
        # A copy of events.csv, with some of its rows filled in, is a review too.
        if not row.cells["verdict"]:
            if row.cells.get("note"):
                marks.append(Mark(row.line, _time_of_note_ns(row), "", EVENT, *texts))
            continue
        verdict, scope = _one_of(row, "verdict", (*VERDICTS, UNMARKED)), _one_of(row, "scope", SCOPES)
        mark = Mark(row.line, _time_ns(row), verdict, scope, *texts)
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


def _time_of_note_ns(row: Row) -> int:
    try:
        return to_ns(row.time("time"))
    except UserError:
        return 0


def match_review(
    marks: Sequence[Mark],
    times_ns: Sequence[int],
    families: Sequence[int],
    within_ns: int,
    public_ids: Sequence[str] = (),
) -> Outcome:
    """`times_ns` are sorted. Of several marks on one event the nearest counts."""
    matched, unapplied = defaultdict[int, list[Mark]](list), {}
    judged = {mark.time_ns for mark in marks if mark.scope == EVENT and mark.verdict}
    row_of = {name: row for row, name in enumerate(public_ids) if name}
    for mark in marks:
        if isinstance(found := _event_of(mark, times_ns, row_of.get(mark.public_id), within_ns), int):
            matched[found].append(_alone(mark, judged) if _is_outdated(mark, times_ns[found]) else mark)
        else:
            unapplied[mark] = found

    for row, own in matched.items():
        own.sort(key=lambda m: (not m.verdict, m.scope != EVENT, abs(m.time_ns - times_ns[row]), m.time_ns))
        for mark in own[1:]:
            if mark.scope == own[0].scope and mark.verdict not in ("", own[0].verdict):
                unapplied[mark] = f"line {own[0].line} is nearer to the same event, and says {own[0].verdict}"

    inherited = {}
    for family, claims in _spread(matched, families, marks).items():
        if len({mark.verdict for mark in claims}) == 1:
            inherited[family] = claims[0].verdict
        else:
            why = "families with different verdicts are now one, so its members without a row are left unmarked"
            unapplied |= {mark: why for mark in claims if mark not in unapplied}
    said = (
        (matched[row][0].verdict if row in matched else "") or inherited.get(f, "") for row, f in enumerate(families)
    )
    verdicts = ["" if verdict == UNMARKED else verdict for verdict in said]
    return Outcome(verdicts, dict(matched), dict(sorted(unapplied.items(), key=lambda item: item[0].line)))


def _event_of(mark: Mark, times_ns: Sequence[int], named: int | None, within_ns: int) -> int | str:
    """Return the row of the event that a mark is about, or why that cannot be told. `named` has its `public_id`."""
    if not mark.time_ns:
        return "it has no time"
    after = bisect_left(times_ns, mark.time_ns)
    near = sorted(
        (abs(times_ns[row] - mark.time_ns), row) for row in range(after - 2, after + 2) if 0 <= row < len(times_ns)
    )
    if near and near[0][0] <= _SAME_NS:
        return named if named is not None and abs(times_ns[named] - mark.time_ns) <= _SAME_NS else near[0][1]
    if named is not None and (apart_ns := abs(times_ns[named] - mark.time_ns)) <= _REACH_OF_ID * within_ns:
        return named if apart_ns < _CLEARLY_NEARER * near[0][0] else "its public_id and its time name different events"
    is_old = not mark.public_id and mark.time_ns % SECOND_NS
    reach_ns = within_ns * (_REACH_OF_MOVED if mark.public_id or is_old else 1)
    if not near or near[0][0] > reach_ns:
        nearest = f" (the nearest is {near[0][0] / SECOND_NS:.1f} s away)" if near else ""
        return f"no event within {reach_ns / SECOND_NS:.2g} s{nearest}"
    clear_ns = _REACH_OF_WAVES * within_ns if is_old else min(within_ns, _CLEARLY_NEARER * near[0][0])
    if len(near) > 1 and near[1][0] <= clear_ns:
        return f"it could be either of two events, {near[0][0] / SECOND_NS:.2g} and {near[1][0] / SECOND_NS:.2g} s away"
    return near[0][1]


def _is_outdated(mark: Mark, event_ns: int) -> bool:
    """Tell a row that the first release wrote for a family's member, in a catalogue that has since been made anew."""
    return mark.scope == FAMILY and bool(mark.group) and not mark.public_id and abs(mark.time_ns - event_ns) > _SAME_NS


def _alone(mark: Mark, judged_ns: set[int]) -> Mark:
    """Today's family may hold events that the user never saw in theirs, so the row speaks for its own event alone."""
    return replace(mark, scope=EVENT, group="", verdict="" if mark.time_ns in judged_ns else mark.verdict)


def _spread(
    matched: Mapping[int, Sequence[Mark]], families: Sequence[int], marks: Sequence[Mark]
) -> dict[int, list[Mark]]:
    """Return, for each family, a mark of each group that has most of its marks there, unmatched ones counted.

    So one member of a family of noise that moves to a family of earthquakes does not take them all with it.
    """
    groups = defaultdict[tuple[str, str | int], list[tuple[int, Mark]]](list)
    for row, own in matched.items():
        for mark in own:
            if mark.scope == FAMILY:
                groups[mark.verdict, mark.group or mark.line].append((families[row], mark))
    claims = defaultdict[int, list[Mark]](list)
    sizes = Counter((mark.verdict, mark.group or mark.line) for mark in marks if mark.scope == FAMILY)
    for key, members in groups.items():
        ((family, count),) = Counter(family for family, _ in members).most_common(1)
        if 2 * count > sizes[key]:
            claims[family].append(next(mark for where, mark in members if where == family))
    return claims
