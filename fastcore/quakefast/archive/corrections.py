"""Channels as their files state them in, channels as they were out: named, in their networks, and at the right time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from quakefast.archive.channels import MISSING, codes_of, shown_name, station_of, why_not_selected, why_skipped
from quakefast.archive.naming import is_nameless, matching_key
from quakefast.archive.sources import END_OF_TIME_NS, Note, Source, Span, spans_of
from quakefast.errors import UserError
from quakefast.timing import coverage

Channels = dict[str, list[Source]]

COPY = "a copy of"
NAMELESS = "it has no station code: name it under channel_names or channel_table"
# Files of one channel may overlap a little. More is a sign of several sensors under one name.
_MOST_OVERLAP = 0.25


@dataclass(frozen=True)
class Clock:
    """What to add to the times of the channels that match, where they are stamped from `start_ns` up to `end_ns`."""

    patterns: Sequence[str]
    add_ns: int
    start_ns: int = -END_OF_TIME_NS
    end_ns: int = END_OF_TIME_NS

    def applies_to(self, channel: str) -> bool:
        return not why_not_selected(channel, self.patterns, ())


@dataclass(frozen=True)
class Corrections:
    """The settings that change what the index holds. Copies are sought among what `include` and `exclude` leave."""

    names: Mapping[str, str] = field(default_factory=dict)
    table: Mapping[str, str] = field(default_factory=dict)
    clocks: Sequence[Clock] = ()
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()


def named(stated: Channels, corrections: Corrections) -> tuple[Channels, list[Note], list[str]]:
    """Return the channels that have or get a station code, notes on the rest, and warnings."""
    channels: Channels = defaultdict(list)
    notes, used = [], set()
    for channel, sources in stated.items():
        if not is_nameless(channel):
            channels[channel] += sources
            continue
        for source in sources:
            used.add(key := matching_key(source.path, channel, corrections.names))
            name = corrections.table.get(codes_of(channel)[3]) if key is None else corrections.names[key]
            if name is None:
                why = NAMELESS
            else:
                slowest_hz = min(span.rate_hz for span in source.spans)
                why = why_skipped(name, slowest_hz) if name else "not ground motion, by its unit in channel_table"
            if why:
                notes.append(Note(source.path, name or channel, why))
            elif name:
                channels[name].append(source._replace(stated=channel))
    warnings = [f"channel_names: no file has a channel {key}." for key in corrections.names if key not in used]
    for name, sources in channels.items():
        if spans := [spans_of([source]) for source in sources if source.stated]:
            each_once, all_ns = (np.diff(runs).sum() for runs in (coverage.union(spans), np.concatenate(spans)))
            if all_ns > (1 + _MOST_OVERLAP) * each_once:
                warnings.append(
                    f"Several traces of the same time are named {name}, and only one is used. If they are of different "
                    "sensors, tell them apart under channel_names, as FILES:NUMBER."
                )
    return dict(channels), notes, warnings


def lend_networks(channels: Channels) -> None:
    """Give data with no network code the network of its station, if only one has it: a site must not count twice."""
    networks: dict[str, set[str]] = {}
    for network, code in (station_of(channel).split(".") for channel in channels):
        networks.setdefault(code, set()).update({network} - {MISSING})
    for channel in list(channels):
        network, code, rest = channel.split(".", 2)
        if network == MISSING and len(networks[code]) == 1:
            lent = [source._replace(network_lent=True) for source in channels.pop(channel)]
            channels.setdefault(".".join([*networks[code], code, rest]), []).extend(lent)


def correct_clocks(channels: Channels, clocks: Sequence[Clock]) -> list[str]:
    """Move the sources to their true times, and return warnings. Corrections that hold for the same data add up."""
    for clock in clocks:
        if channels and not any(map(clock.applies_to, channels)):
            raise UserError(
                f"clock_corrections: {', '.join(clock.patterns)} matches no channel of the archive, such as "
                f"{shown_name(min(channels))}.\nCorrect the name, or remove the correction."
            )
    unzoned = []
    for channel, sources in channels.items():
        if own := [clock for clock in clocks if clock.applies_to(channel)]:
            channels[channel] = [part for source in sources for part in _corrected(source, own)]
        elif any(source.format.startswith("WIN") for source in sources):
            unzoned.append(channel)
    if not unzoned:
        return []
    return [
        f"WIN files state no time zone, so the times of channels such as {shown_name(min(unzoned))} are taken as UTC. "
        "Those of Hi-net are Japanese time: add 'clock_corrections: [{stations: \"*\", add_s: -32400}]'. "
        "With add_s: 0, this warning ends."
    ]


def _corrected(source: Source, clocks: Sequence[Clock]) -> Iterator[Source]:
    edges = {-END_OF_TIME_NS, END_OF_TIME_NS, *(edge for clock in clocks for edge in (clock.start_ns, clock.end_ns))}
    for start_ns, end_ns in pairwise(sorted(edges)):
        add_ns = sum(clock.add_ns for clock in clocks if clock.start_ns <= start_ns < clock.end_ns)
        if part := source.between(start_ns, end_ns):
            spans = tuple(Span(span.start_ns + add_ns, span.end_ns + add_ns, span.rate_hz) for span in part.spans)
            if max(abs(time_ns) for span in spans for time_ns in span[:2]) > END_OF_TIME_NS:
                raise UserError(f"clock_corrections: add_s puts {source.path} centuries away.\nGive it in seconds.")
            yield part._replace(spans=spans, shift_ns=add_ns)
