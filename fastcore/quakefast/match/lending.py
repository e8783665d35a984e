"""The search's groups and the templates of migration in, the template that each group is a repeat of out.

Which pairs the search finds depends on its seed, and a stack of two or three weak events is poorly picked. So a group
whose members match an earthquake that is already known takes that one's picks and origin, and adds no template.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from quakefast.compute.parallel import in_order
from quakefast.match.evidence import begins_there
from quakefast.match.matched_filter import MatchedFilter
from quakefast.match.template import Template
from quakefast.waveforms.grid import CHUNK, Rows
from quakefast.waveforms.records import Records

LOAN = np.dtype([("group", "<i8"), ("template", "<i8"), ("time", "<f8"), ("score", "<f8")])
"""`time` is where the template's time 0 lies in the group's first member."""

# So many members of a group are tried. Chance does not reach this score in so little data.
_TRIED, _LEAST_SCORE = 2, 8.0


def loans(
    groups: Sequence[Rows], templates: Sequence[Template], records: Records, threads: int, *, one_is_enough: bool
) -> list[Rows]:
    """Return each group's LOANs, the best first."""
    grid, search = records.grid, MatchedFilter(templates, records.grid, one_is_enough=one_is_enough)
    spans_s = np.array([(each.layout.start.min(), each.layout.start.max()) for each in templates]) / grid.rate_hz
    tried = sorted(
        (first_s, last_s, number, first_s - members["first_s"][0])
        for number, members in enumerate(groups if templates else ())
        for first_s, last_s in members[["first_s", "last_s"]][:_TRIED].tolist()
    )

    def of_chunk(members: list[tuple[float, float, int, float]]) -> list[tuple[int, int, float, float]]:
        first, white = search.read(
            records, round(members[0][0] * grid.rate_hz), round(max(each[1] for each in members) * grid.rate_hz)
        )
        matches = search.matches(white)
        matches, found = matches[matches["score"] >= _LEAST_SCORE], []
        times_s = (first + matches["zero"]) / grid.rate_hz
        begin_s, end_s = times_s + spans_s[matches["template"]].T
        for first_s, last_s, number, delay_s in members:
            for row in np.flatnonzero((begin_s < last_s) & (end_s > first_s)):
                match = matches[row]
                template = templates[match["template"]]
                if begins_there(white, template.layout, template.ahead, match["zero"], match["score"], grid):
                    found.append((number, match["template"], times_s[row] - delay_s, match["score"]))
        return found

    chunks = [list(each) for _, each in groupby(tried, lambda each: each[0] * grid.rate_hz // CHUNK)]
    found = np.array([each for part in in_order(of_chunk, chunks, threads) for each in part], LOAN)
    found = found[np.lexsort((-found["score"], found["group"]))]
    return np.split(found, found["group"].searchsorted(np.arange(1, len(groups))))[: len(groups)]
