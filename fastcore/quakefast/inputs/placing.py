"""One station's entries in a list, and its waveform files, in; where it stood while it recorded, and its dips, out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from quakefast.archive.channels import codes_of, shown_name
from quakefast.archive.selection import spans_of
from quakefast.archive.sources import Source
from quakefast.errors import UserError
from quakefast.inputs.epoch import Epoch
from quakefast.inputs.joining import Entry
from quakefast.inputs.sac_sites import sac_epochs
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS

# About a kilometre. A table with a row for each channel repeats a site with small differences.
_SAME_SITE_DEG = 0.015
# Sensors further apart than this, as in a deep borehole, differ in travel time by more than picks are good for.
_SAME_LEVEL_M = 100
# Epochs end at 23:59:59 and the next start at midnight.
_SLACK_NS = 60 * SECOND_NS


@dataclass(frozen=True)
class Placed:
    epochs: list[Epoch]
    """One for each place, in order of time. There is none if the station has no coordinates."""
    dips_deg: dict[str, float]
    from_headers: bool
    is_outdated: bool
    has_levels: bool


def place(
    path: Path | None,
    station: str,
    entries: Sequence[Entry],
    sources: Mapping[str, Sequence[Source]],
    start_ns: int,
    end_ns: int,
) -> Placed:
    """Go by the list's epochs at the time of the data, then by SAC headers, then by the list's nearest epoch."""
    recorded = coverage.union([spans_of(own) for own in sources.values()]).clip(start_ns, end_ns)

    def share(entry: Entry) -> float:
        return float(np.diff(recorded.clip(entry.epoch.start_ns, entry.epoch.end_ns)).sum(dtype=float))

    def distance_ns(entry: Entry) -> int:
        return max(entry.epoch.start_ns - int(recorded.max()), int(recorded.min()) - entry.epoch.end_ns)

    current = list(filter(share, entries))
    if faults := [entry.epoch.fault for entry in current if entry.epoch.fault]:
        raise UserError(faults[0])
    headers = [Entry(epoch, codes_of(name)[2:]) for name, own in sources.items() for epoch in sac_epochs(name, own)]
    headers = list(filter(share, headers))
    dips_deg = {}
    for channel in sources:
        for entry in (*sorted(headers, key=share), *sorted(current, key=share)):
            if entry.epoch.dip_deg is not None and entry.covers(channel):
                dips_deg[channel] = entry.epoch.dip_deg
    listed, stated, any_time = (
        [each for each in found if each.epoch.position] for found in (current, headers, entries)
    )
    chosen = listed or stated or sorted(any_time, key=distance_ns)[:1]
    sensors = [own for channel in sources if (own := [entry.epoch for entry in chosen if entry.covers(channel)])]
    levels_m = [own[-1].elevation_m for own in sensors if own[-1].elevation_m is not None]
    tiers = [*sensors, [entry.epoch for entry in chosen if not entry.rest], [entry.epoch for entry in chosen]]
    return Placed(
        _in_turn(path, station, tiers),
        dips_deg,
        from_headers=bool(stated and not listed),
        is_outdated=bool(chosen and not listed and not stated),
        has_levels=max(levels_m, default=0) - min(levels_m, default=0) > _SAME_LEVEL_M,
    )


def _in_turn(path: Path | None, station: str, tiers: Sequence[Sequence[Epoch]]) -> list[Epoch]:
    """At each time the first tier with an epoch holds, and of its epochs the one that started last."""
    edges = sorted({time for epoch in tiers[-1] for time in (epoch.start_ns, epoch.end_ns)})
    places: list[Epoch] = []
    for first_ns, stop_ns in pairwise(edges):
        holding = ([each for each in tier if each.start_ns <= first_ns < each.end_ns] for tier in tiers)
        if not (found := next(filter(None, holding), None)) or (places and stop_ns - first_ns < _SLACK_NS):
            continue
        latest_ns = max(each.start_ns for each in found)
        latest = [each for each in found if each.start_ns == latest_ns]
        best = min(latest, key=lambda each: (each.elevation_m is None, each.position, each.elevation_m))
        for other in latest:
            if math.dist(other.position or (), best.position or ()) > _SAME_SITE_DEG:
                lines = f", lines {min(best.line, other.line)} and {max(best.line, other.line)}" * bool(other.line)
                raise UserError(
                    f"{path}{lines}: {shown_name(station)} is at {best.position} and at {other.position}.\n"
                    "Keep the one that applies, or give each a start and an end."
                )
        if not places or (best.position, best.elevation_m) != (places[-1].position, places[-1].elevation_m):
            places.append(replace(best, start_ns=first_ns))
    return places
