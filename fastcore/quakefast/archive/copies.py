"""An archive's channels in; the same, less what repeats another station's samples under another name, out.

Two stations that agree make an event. A copy agrees with its original on everything, a pump beside it included.
Archives get such copies where a station belongs to two networks, or was renamed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.channels import shown_name, station_of
from quakefast.archive.corrections import COPY, Channels
from quakefast.archive.reading import ChannelReader
from quakefast.archive.sources import Note, spans_of
from quakefast.errors import UserError
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS

_SAMPLES = 256
# Second differences are mostly the noise of one sensor and digitiser, which not even a neighbour in the vault shares.
# A copy in other units or in another format keeps them to its rounding.
_ALIKE = 0.999
# Fewer different values than this are a flat stretch, a fill or a spike, which stations can have in common.
_LEAST_VALUES = 8
_MOST_SURVEYS = 8
_CHECKS, _LEAST_CHECKS = 7, 3
# A copy that was cut at other places than its original sticks out by a record or two.
_SLIVER_NS = 60 * SECOND_NS


def remove_copies(channels: Channels, selected: Sequence[str]) -> tuple[list[Note], list[str]]:
    """Leave a station out for as long as the one that it copies is recording. Return the notes and warnings."""
    runs = {name: coverage.union([spans_of(channels[name])]) for name in selected}
    members: dict[str, list[str]] = defaultdict(list)
    for name in selected:
        members[station_of(name)].append(name)
    pairs, rescaled = set[tuple[str, str]](), set[tuple[str, str]]()
    for one, other in _suspects(channels, runs) if len(members) > 1 else ():
        stations = station_of(one), station_of(other)
        if stations not in pairs:
            alike, same = _compare(channels, one, other, coverage.shared(runs[one], runs[other]))
            # With another code and other units, it was made on purpose, and only the user can say which is wanted.
            if alike:
                (pairs if same or one.split(".")[1] == other.split(".")[1] else rescaled).add(stations)

    sizes = Counter(station.split(".")[0] for station in members)

    def rank(station: str) -> tuple[int, int, str]:
        """Keep the name that has more data, or else the one in the larger network."""
        minutes = sum(int(np.diff(runs[name]).sum()) // _SLIVER_NS for name in members[station])
        return -minutes, -sizes[station.split(".")[0]], station

    notes, warnings = [], dict[str, str]()
    for kept, copy in sorted((sorted(pair, key=rank) for pair in pairs), key=lambda pair: rank(pair[0])):
        recording = coverage.union([runs[name] for name in members[kept]])
        silences = coverage.between(recording)
        for name in (name for name in members[copy] if name in channels):
            sources, free = channels.pop(name), coverage.shared(runs[name], silences)
            notes.append(Note(sources[0].path, name, f"{COPY} {kept}, so it is used only where that has no data"))
            free = free[np.diff(free)[:, 0] > _SLIVER_NS].tolist()
            if rest := [part for source in sources for span in free if (part := source.between(*span))]:
                channels[name] = rest
        copy, kept = shown_name(copy), shown_name(kept)
        warnings.setdefault(
            copy, f"{copy} holds the same samples as {kept}, so they count once, as {kept}. Exclude either to choose."
        )
    for one, other in (map(shown_name, pair) for pair in sorted(rescaled - pairs)):
        warnings.setdefault(
            other,
            f"{other} holds the samples of {one} on another scale. Both are used, so they confirm each other's noise. "
            "Exclude one of them.",
        )
    return notes, list(warnings.values())


def _samples(channels: Channels, channel: str, times_ns: Sequence[int]) -> NDArray[np.float64]:
    """Return a row of samples from each time on, or zeros where they would say nothing."""
    sources, rows = channels[channel], np.zeros((len(times_ns), _SAMPLES))
    reader, rate_hz = ChannelReader(channel, sources), sources[0].spans[0].rate_hz
    for row, time_ns in enumerate(times_ns):
        # Away from any sample's time, so that the rounding of a stamp cannot decide which is the first.
        start_ns = time_ns + round(0.37 * SECOND_NS / rate_hz)
        try:
            traces = reader.read(start_ns, start_ns + round((_SAMPLES + 2) * SECOND_NS / rate_hz))
        except UserError:
            # The job that needs the file will say what is wrong with it.
            continue
        samples = traces[0].samples[:_SAMPLES].astype(np.float64) if traces else np.empty(0)
        if len(samples) == _SAMPLES and np.isfinite(samples).all() and len(set(samples)) >= _LEAST_VALUES:
            rows[row] = samples
    return rows


def _bends(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each row's second differences, scaled to unit length."""
    bends = np.diff(rows, 2)
    lengths = np.linalg.norm(bends, axis=1, keepdims=True)
    return np.asarray(bends / np.where(lengths, lengths, 1))


def _suspects(channels: Channels, runs: dict[str, coverage.Runs]) -> Iterator[tuple[str, str]]:
    """Yield the channels of stations that have one code, and those that are alike at a time when many record."""
    by_code: dict[str, list[str]] = defaultdict(list)
    for name in sorted(runs):
        by_code[name.split(".")[1]].append(name)
    pairs = {pair for names in by_code.values() for pair in combinations(names, 2)}
    waiting = set(runs)
    for _ in range(_MOST_SURVEYS):
        if not waiting:
            break
        time_ns = _busiest([runs[name] for name in waiting])
        names = [name for name in sorted(runs) if coverage.holds(runs[name], np.array(time_ns))]
        rows = _bends(np.array([_samples(channels, name, [time_ns])[0] for name in names]).reshape(-1, _SAMPLES))
        pairs |= {(names[one], names[other]) for one, other in np.argwhere(np.triu(np.abs(rows @ rows.T) > _ALIKE))}
        waiting -= set(names)
    return ((one, other) for one, other in sorted(pairs) if station_of(one) != station_of(other))


def _compare(channels: Channels, one: str, other: str, shared: coverage.Runs) -> tuple[bool, bool]:
    """Say whether two channels are alike, and whether they are the same count for count, at times spread over both.

    Most times must agree, since a calibration may make a few do so.
    """
    if not len(shared):
        return False, False
    ends = np.cumsum(np.diff(shared)[:, 0])
    passed = ends[-1] // (2 * _CHECKS) * np.arange(1, 2 * _CHECKS, 2)
    rows = ends.searchsorted(passed)
    times_ns = (shared[rows, 1] - (ends[rows] - passed)).tolist()
    ours, theirs = _samples(channels, one, times_ns), _samples(channels, other, times_ns)
    alike = np.abs((_bends(ours) * _bends(theirs)).sum(axis=1)) > _ALIKE
    least = max(_LEAST_CHECKS, np.count_nonzero(ours.any(axis=1) & theirs.any(axis=1)) // 2 + 1)
    return bool(alike.sum() >= least), np.array_equal(ours[alike], theirs[alike])


def _busiest(many: Sequence[coverage.Runs]) -> int:
    """Return the middle of the longest stretch in which the most of them record."""
    stretches, counts = coverage.depths(many)
    start_ns, end_ns = stretches[np.lexsort((np.diff(stretches)[:, 0], counts))[-1]].tolist()
    return int(start_ns + end_ns) // 2
