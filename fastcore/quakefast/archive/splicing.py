"""Pieces of one channel in any order in, traces that hold each instant once out.

The rule looks only at times and samples, so neither the names of files nor their order can change the result.
Whatever is under way carries on for as long as there is data that continues it. Where nothing does, a new trace
starts: joining copies that disagree would make a step that the ground never made.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from quakefast.archive.sources import Piece, duration_ns, same_rate, samples_before, slack_ns
from quakefast.archive.trace import Trace
from quakefast.timing.times import SECOND_NS

# Time stamps that drift from the stated rate by more than this, and by more than a sample, overrule it.
_DRIFT_NS = SECOND_NS // 100


def splice(pieces: Sequence[Piece], end_ns: int) -> list[Trace]:
    waiting = deque(sorted((piece for piece in pieces if len(piece.samples)), key=lambda piece: piece.start_ns))
    chains: list[list[Piece]] = []
    begun: list[Piece] = []
    last: Piece | None = None
    while waiting or begun:
        if last is None:
            reached_ns = waiting[0].start_ns
            horizon_ns = reached_ns + int(slack_ns(waiting[0].rate_hz))
        else:
            reached_ns, horizon_ns = last.end_ns, last.end_ns + int(slack_ns(last.rate_hz))
        while waiting and waiting[0].start_ns <= horizon_ns:
            begun.append(waiting.popleft())
        begun = [piece for piece in begun if _used(piece, reached_ns) < len(piece.samples)]
        if not begun:
            last = None
            continue
        continuing = [piece for piece in begun if last is not None and _continues(last, piece)]
        choices = continuing or begun
        rests = [_rest(piece, reached_ns) for piece in choices]
        previous = float(last.samples[-1]) if last is not None and continuing else None
        best = _choose(rests, previous) if len(rests) > 1 else 0
        if continuing:
            chains[-1].append(rests[best])
        else:
            chains.append([rests[best]])
        last = choices[best]
        begun = [piece for piece in begun if piece is not last]

    traces = [_join(chain) for chain in chains]
    limits_ns = [*(trace.start_ns for trace in traces[1:]), end_ns]
    # A drifting clock can leave a trace a few samples longer than its stamps allow.
    traces = [
        trace.part(0, samples_before(limit_ns, trace.start_ns, trace.rate_hz, len(trace.samples)))
        for trace, limit_ns in zip(traces, limits_ns, strict=False)
    ]
    return [trace for trace in traces if len(trace.samples)]


def _used(piece: Piece, reached_ns: int) -> int:
    """Return how many of a piece's samples fall before a time, to the nearest and by its own time stamps."""
    if reached_ns - piece.start_ns <= slack_ns(piece.rate_hz):
        return 0
    return round((reached_ns - piece.start_ns) * len(piece.samples) / max(piece.end_ns - piece.start_ns, 1))


def _rest(piece: Piece, reached_ns: int) -> Piece:
    used = _used(piece, reached_ns)
    start_ns = piece.start_ns + (piece.end_ns - piece.start_ns) * used // len(piece.samples)
    return Piece(start_ns, piece.end_ns, piece.rate_hz, piece.samples[used:])


def _continues(last: Piece, piece: Piece) -> bool:
    used = _used(piece, last.end_ns)
    shared = min(used, len(last.samples))
    ours, theirs = last.samples[len(last.samples) - shared :], piece.samples[used - shared : used]
    return same_rate(last.rate_hz, piece.rate_hz) and (not shared or np.array_equal(ours, theirs, equal_nan=True))


def _choose(pieces: list[Piece], previous: float | None) -> int:
    """Prefer the fastest rate, then the smallest step from the sample before, the least fill and the lowest values."""
    shared = min(len(piece.samples) for piece in pieces)
    fastest_hz = max(piece.rate_hz for piece in pieces)
    differ = np.zeros(shared, bool)
    for piece in pieces[1:]:
        differ |= piece.samples[:shared] != pieces[0].samples[:shared]
    places = np.flatnonzero(differ)

    def rank(number: int) -> tuple[Any, ...]:
        start_ns, end_ns, rate_hz, samples = pieces[number]
        values = np.nan_to_num(samples[places].astype(np.float64), nan=np.inf)
        step = 0 if previous is None else np.nan_to_num(abs(float(samples[0]) - previous), nan=np.inf)
        filled = np.count_nonzero(np.isinf(values) | (samples[places] == samples[places - 1]))
        # The last few only settle which of equal copies gives its time stamps and its type.
        rest = start_ns, -len(samples), end_ns, rate_hz, samples.dtype.char
        return not same_rate(fastest_hz, rate_hz), step, filled, values.tolist(), rest

    return min(range(len(pieces)), key=rank)


def _join(chain: list[Piece]) -> Trace:
    samples = chain[0].samples if len(chain) == 1 else np.concatenate([piece.samples for piece in chain])
    start_ns, rate_hz = chain[0].start_ns, chain[0].rate_hz
    stamped_ns = chain[-1].end_ns - start_ns
    if abs(stamped_ns - duration_ns(len(samples), rate_hz)) > max(_DRIFT_NS, SECOND_NS / rate_hz):
        rate_hz = len(samples) * SECOND_NS / stamped_ns
    return Trace(start_ns, rate_hz, samples)
