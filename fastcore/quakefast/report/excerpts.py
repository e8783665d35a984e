"""Choose the waveforms that fit in the page, and pack them at a byte a sample."""

import base64
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from quakefast.refine.grid import Samples
from quakefast.report.columns import Table
from quakefast.report.workfiles import Stack, Workfiles
from quakefast.timing.times import SECOND_NS

BUDGET_BYTES = 16_000_000
# Stacks take no more than this share, so that the families shown have members to show.
_STACKS_SHARE = 0.25
# What a trace costs besides its samples: its scale and its arrivals.
_BYTES_A_TRACE, _BYTES_A_TAP = 70, 4
_MISSING, _FULL_SCALE = -128, 127


def choose_excerpts(events: Table, times_ns: Sequence[int], files: Workfiles) -> tuple[dict[int, Any], dict[int, Any]]:
    """Return stacks by family, the largest first, and waveforms by event_id, a member of each family in turn."""
    members, ids = defaultdict[int, list[int]](list), list(map(int, events["event_id"]))
    for row in np.argsort([-float(score) for score in events["score"]], kind="stable").tolist():
        members[int(events["family"][row])].append(row)
    stacks, spent = dict[int, Stack](), 0
    for family in sorted(members, key=lambda family: -len(members[family])):
        stack = files.stack(family)
        size = _size(stack) + _BYTES_A_TAP * stack.whitening.size
        if spent + size > _STACKS_SHARE * BUDGET_BYTES:
            break
        stacks[family], spent = stack, spent + size

    cuts, row_of = dict[int, Any](), dict(zip(events["event_id"], range(len(ids)), strict=True))
    turns = zip_longest(*(_from_both_ends(members[family]) for family in stacks))
    for chosen in (row for turn in turns for row in turn if row is not None):
        stack = stacks[int(events["family"][chosen])]
        pair = {chosen, row_of.get(events["best_match"][chosen], chosen)}
        new = [row for row in sorted(pair) if ids[row] not in cuts]
        spent += len(new) * _size(stack)
        if spent > BUDGET_BYTES:
            break
        for row in new:
            cut = files.event(ids[row], stack)
            zero_s, start_s = (cut.zero_ns - times_ns[row]) / SECOND_NS, (cut.start_ns - cut.zero_ns) / SECOND_NS
            cuts[ids[row]] = pack(cut.samples) | {"zero_s": zero_s, "start_s": start_s, "arrivals": []}
    return {family: _packed_stack(stack) for family, stack in stacks.items()}, cuts


def pack(samples: Samples) -> dict[str, Any]:
    peaks = np.fmax.reduce(np.abs(samples), axis=1, initial=0)
    levels = np.rint(samples / np.where(peaks > 0, peaks, 1)[:, None] * _FULL_SCALE)
    packed = np.nan_to_num(levels, nan=_MISSING).astype(np.int8).tobytes()
    return {"samples": base64.b64encode(packed).decode(), "peaks": [float(f"{peak:.3g}") for peak in peaks]}


def _packed_stack(stack: Stack) -> dict[str, Any]:
    picks_s = [[None if np.isnan(pick) else round(pick, 4) for pick in both] for both in stack.picks_s.tolist()]
    whitening = np.rint(stack.whitening * 1000).astype(int).tolist()
    return pack(stack.samples) | {"channels": stack.channels, "picks_s": picks_s, "whitening": whitening}


def _size(stack: Stack) -> int:
    return stack.samples.size * 4 // 3 + _BYTES_A_TRACE * (len(stack.channels) + 1)


def _from_both_ends(rows: Sequence[int]) -> Iterator[int]:
    """The strongest show what a family is, and the weakest are the ones to doubt."""
    return (rows[~(turn // 2) if turn % 2 else turn // 2] for turn in range(len(rows)))
