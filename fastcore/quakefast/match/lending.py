"""The search's groups and the templates of migration in, the templates that each group repeats out.

Which pairs the search finds depends on its seed, and a stack of two or three weak events is poorly picked. So a group
whose members match an earthquake that is already known takes that one's picks and origin, and adds no template.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from quakefast.compute.parallel import in_order
from quakefast.match.evidence import begins_there
from quakefast.match.matched_filter import MatchedFilter
from quakefast.match.template import Template
from quakefast.waveforms.grid import Integers, Rows
from quakefast.waveforms.records import Records

LOAN = np.dtype([("group", "<i8"), ("member", "<i8"), ("template", "<i8"), ("time", "<f8"), ("score", "<f8")])
"""A match with one of a group's members. `time` is where the template's time 0 then lies in the first member."""

# So many members of a group are tried. Chance does not reach this score in so little data.
_TRIED, _LEAST_SCORE = 2, 8.0
# Templates of one source can disagree by this much on its first pick, for 2 to 12 Hz.
_SAME_S = 3.0
# Members within one span of this many samples are read and searched together.
_TOGETHER = 2**14
# They meet this many templates, those nearest in time, so that the cost does not grow with the square of the record.
_LENDERS = 300


class _Member(NamedTuple):
    first_s: float
    last_s: float
    group: int
    number: int


def find_loans(
    groups: Sequence[Rows], templates: Sequence[Template], records: Records, threads: int, *, one_is_enough: bool
) -> list[Rows]:
    """Return each group's LOANs, the best first."""
    grid, founded_s = records.grid, np.array([each.examples[0][0] for each in templates])
    by_time = np.argsort(founded_s, kind="stable")
    spans_s = np.array([(each.layout.start.min(), each.layout.start.max()) for each in templates]) / grid.rate_hz
    tried = sorted(
        _Member(each["first_s"], each["last_s"], group, number)
        for group, members in enumerate(groups if templates else ())
        for number, each in enumerate(members[:_TRIED])
    )

    @lru_cache(maxsize=2 * threads)
    def searching(first: int) -> tuple[Integers, MatchedFilter]:
        numbers = np.sort(by_time[first : first + _LENDERS])
        return numbers, MatchedFilter([templates[each] for each in numbers], grid, one_is_enough=one_is_enough)

    def of_members(members: list[_Member]) -> list[tuple[int, int, int, float, float]]:
        limits_s = members[0].first_s, max(each.last_s for each in members)
        middle, step = int(founded_s.searchsorted(limits_s[0], sorter=by_time)), _LENDERS // 3
        numbers, search = searching(max(min(middle // step * step - step, len(templates) - _LENDERS), 0))
        first, white = search.read(records, *(round(each * grid.rate_hz) for each in limits_s))
        matches = search.matches(white)
        matches, found = matches[matches["score"] >= _LEAST_SCORE], []
        matches["template"], times_s = numbers[matches["template"]], (first + matches["zero"]) / grid.rate_hz
        begin_s, end_s = times_s + spans_s[matches["template"]].T
        for each in members:
            delay_s = each.first_s - groups[each.group]["first_s"][0]
            for row in np.flatnonzero((begin_s < each.last_s) & (end_s > each.first_s)):
                number, zero, score = matches[row][["template", "zero", "score"]].tolist()
                if begins_there(white, templates[number].layout, templates[number].ahead, zero, score, grid):
                    found.append((each.group, each.number, number, times_s[row] - delay_s, score))
        return found

    together = [list(each) for _, each in groupby(tried, lambda each: each.first_s * grid.rate_hz // _TOGETHER)]
    found = np.array([each for part in in_order(of_members, together, threads) for each in part], LOAN)
    found = found[np.lexsort((-found["score"], found["group"]))]
    return np.split(found, found["group"].searchsorted(np.arange(1, len(groups))))[: len(groups)]


def explained(loans: Rows, scale: float) -> bool:
    """Say whether two members match known earthquakes at the same point, so that those are what repeats."""
    apart_s = np.abs(loans["time"][:, None] - loans["time"])
    return bool(np.any((apart_s < _SAME_S * scale) & (loans["member"][:, None] != loans["member"])))
