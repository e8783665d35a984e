"""Choose the waveforms that fit in the page, and pack them at a byte a sample."""

import base64
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from quakefast.report.sections import Section, Sections
from quakefast.report.tables import Catalogue
from quakefast.report.waveforms import Samples, Waveforms, Window
from quakefast.timing.times import SECOND_NS

BUDGET_BYTES = 16_000_000
# Missed events take no more than this share.
MISSED_SHARE = 0.25
MOST_STATIONS = 12
# What a trace costs besides its samples: its name, its scale and its arrivals.
_BYTES_A_TRACE = 70
# The members of this many of the largest families are preferred, so that those have enough of them to stack.
_PREFERRED_FAMILIES = 30
_MISSING, _FULL_SCALE = -128, 127


def size_bytes(section: Section, waveforms: Waveforms) -> int:
    return sum(window.length * 4 // 3 + _BYTES_A_TRACE for window in windows_of(section, waveforms))


def windows_of(section: Section, waveforms: Waveforms) -> list[Window]:
    channels = (channel for line in section.lines for channel in line.channels)
    return [waveforms.window(channel, section.start_ns, section.end_ns) for channel in channels]


def choose_events(
    catalogue: Catalogue, sections: Sections, waveforms: Waveforms, budget_bytes: int
) -> tuple[dict[int, Section], dict[int, int]]:
    """Return sections by row, and for each the row of the family's strongest member, whose stations it follows.

    Three queues take turns: the largest events, the members of the largest families, and the lowest scores.
    """
    events = catalogue.events
    by_score = np.argsort(-events["score"].to_numpy(), kind="stable")
    size = events[["magnitude", "amplitude"]].astype(float).fillna(-math.inf).to_numpy()
    families, members = events["family"].tolist(), dict[int, list[int]]()
    for row in by_score.tolist():
        members.setdefault(families[row], []).append(row)
    largest = sorted(members.values(), key=len, reverse=True)[:_PREFERRED_FAMILIES]
    queues = np.lexsort(-size.T[::-1]).tolist(), _in_turn(map(_from_both_ends, largest)), by_score[::-1].tolist()
    row_of = dict(zip(events["event_id"].tolist(), range(len(events)), strict=True))
    matches = events["best_match"].tolist()

    chosen, leaders = dict[int, Section](), dict[int, int]()
    for wanted in _in_turn(queues):
        for row in members[families[wanted]][0], wanted, row_of.get(matches[wanted], wanted):
            if row not in chosen:
                section = sections.of_event(row, leader := members[families[row]][0])
                if (budget_bytes := budget_bytes - size_bytes(section, waveforms)) < 0:
                    return chosen, leaders
                chosen[row], leaders[row] = section, leader
    return chosen, leaders


def pack_section(
    section: Section, sections: Sections, waveforms: Waveforms, samples: Mapping[Window, Samples]
) -> dict[str, Any]:
    """Times are seconds after the section's. An arrival is [line, its event's row, phase, time, picked, residual]."""
    digits = math.ceil(math.log10(waveforms.rate_hz)) + 1

    def after_s(time_ns: int) -> float:
        return round((time_ns - section.time_ns) / SECOND_NS, digits)

    windows, at = windows_of(section, waveforms), {line.station: at for at, line in enumerate(section.lines)}
    return pack([samples[window] for window in windows]) | {
        "start_s": after_s(section.start_ns // waveforms.interval_ns * waveforms.interval_ns),
        "lines": [
            [line.channels, _rounded(line.distance_km, 3), [*map(after_s, line.predicted_ns or ())]]
            for line in section.lines
        ],
        "arrivals": [
            [at[each.station], each.row, each.phase, after_s(each.time_ns), +each.picked, _rounded(each.residual_s, 3)]
            for each in sections.arrivals_in(section)
        ],
    }


def pack(traces: Sequence[Samples]) -> dict[str, Any]:
    samples = np.array(traces, np.float32, ndmin=2)[: len(traces)]
    peaks = np.fmax.reduce(np.abs(samples), axis=1, initial=0)
    levels = np.rint(samples / np.where(peaks > 0, peaks, 1)[:, None] * _FULL_SCALE)
    packed = np.nan_to_num(levels, nan=_MISSING).astype(np.int8).tobytes()
    return {"samples": base64.b64encode(packed).decode(), "peaks": [float(f"{peak:.3g}") for peak in peaks]}


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None or math.isnan(value) else round(value, digits)


def _in_turn(queues: Iterable[Iterable[int]]) -> Iterator[int]:
    return (row for turn in zip_longest(*queues) for row in turn if row is not None)


def _from_both_ends(rows: Sequence[int]) -> Iterator[int]:
    """The strongest show what a family is, and the weakest are the ones to doubt."""
    return (rows[~(turn // 2) if turn % 2 else turn // 2] for turn in range(len(rows)))
