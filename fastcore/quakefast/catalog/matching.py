"""Origin times and detections in, pairs of them out, each used once."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from quakefast.catalog.geography import VP_OVER_VS, distance_km, p_time_s, to_point_km
from quakefast.catalog.tables import Arrival, Origin
from quakefast.inputs.catalog import Listed
from quakefast.inputs.coordinates import Position
from quakefast.timing.times import SECOND_NS

# Further off, the window is so wide that a global catalogue would claim local events by chance.
FARTHEST_KM = 500.0
# The share by which a real travel time may differ from the rough one.
_MODEL_ERROR = 0.2
# With no distance to go by, an arrival may follow its origin by this many slacks.
_BLIND_SLACKS = 10
_ENOUGH_DELAYS, _DEVIATIONS = 8, 5
# The catalogue is moved by these many slacks, to count the matches that chance alone gives.
_SHIFTS = -61, -37, 43, 71
# What a match can rest on, with the slacks that it may then stray from the usual delay. Origins are the most exact.
_STRAY = {"origin": 0.5, "arrivals": 1.0, "time": 1.0}
# The distance between two epicentres, less so many of the run's standard deviations, counts as the time that P takes.
_P_KM_S, _ERRORS = 6.0, 3


@dataclass(frozen=True)
class Detections:
    times_ns: Sequence[int]
    """In order."""
    arrivals: Callable[[int], Sequence[Arrival]]
    """Takes a row of the times."""
    stations: Mapping[str, Position]
    origins: Mapping[int, Origin] = field(default_factory=dict)
    """By row, for those that are located well."""


class _Option(NamedTuple):
    """`late_s` is how late the detection's origin, arrivals or time are for the listed event, as `by` says."""

    listed: int
    row: int
    by: str
    late_s: float
    penalty_s: float = 0.0


class _Usual(NamedTuple):
    late_s: float = 0.0
    reach_s: float = float("inf")


def nearest_km(event: Listed, stations: Iterable[Position]) -> float | None:
    if event.position is None:
        return None
    return min((distance_km(event.position, event.depth_km, each) for each in stations), default=None)


def match(listed: Sequence[Listed], found: Detections, slack_s: float) -> tuple[dict[int, int], float]:
    """Return the row of `listed` for each detection that has one, and how many pairs chance alone would give."""
    options = list(_options(listed, found, slack_s, 0))
    first = _closest_first(options, dict.fromkeys(_STRAY, _Usual()))
    # A catalogue's origins, a network's distance and the rough velocities all err much alike from event to event.
    usual = {by: _usual([each.late_s for each in first if each.by == by], _STRAY[by] * slack_s) for by in _STRAY}
    chance = sum(len(_closest_first(_options(listed, found, slack_s, shift * slack_s), usual)) for shift in _SHIFTS)
    return {each.row: each.listed for each in _closest_first(options, usual)}, chance / len(_SHIFTS)


def _options(listed: Sequence[Listed], found: Detections, slack_s: float, shift_s: float) -> Iterator[_Option]:
    blind_s = _BLIND_SLACKS * slack_s
    longest_s = blind_s + (1 + _MODEL_ERROR) * VP_OVER_VS * p_time_s(FARTHEST_KM)
    for number, event in enumerate(listed):
        origin_ns = event.time_ns + round(shift_s * SECOND_NS)
        first = bisect_left(found.times_ns, origin_ns - round(blind_s * SECOND_NS))
        stop = bisect_right(found.times_ns, origin_ns + round(longest_s * SECOND_NS))
        p_times_s = {}
        if first < stop and (at := event.position):
            p_times_s = {name: p_time_s(distance_km(at, event.depth_km, to)) for name, to in found.stations.items()}
        if min(p_times_s.values(), default=0) > p_time_s(FARTHEST_KM):
            continue
        for row in range(first, stop):
            delay_s = (found.times_ns[row] - origin_ns) / SECOND_NS
            # A list with no places may give the times of arrivals or of detections, which are no origins.
            if event.position and (origin := found.origins.get(row)):
                late_s, apart_s = (origin.time_ns - origin_ns) / SECOND_NS, _apart_km(origin, event.position) / _P_KM_S
                if max(abs(late_s), apart_s) <= slack_s + _MODEL_ERROR * median(p_times_s.values() or [0]):
                    yield _Option(number, row, "origin", late_s, apart_s)
            elif arrivals := [each for each in (found.arrivals(row) if p_times_s else ()) if each.station in p_times_s]:
                for late_s, penalty_s in _fits_s(arrivals, origin_ns, p_times_s, slack_s):
                    yield _Option(number, row, "arrivals", late_s, penalty_s)
            elif -slack_s <= delay_s <= blind_s:
                yield _Option(number, row, "time", delay_s)


def _apart_km(origin: Origin, other: Position) -> float:
    error_km = math.hypot(origin.latitude_uncertainty_km or 0, origin.longitude_uncertainty_km or 0)
    return max(math.dist(to_point_km(origin.position), to_point_km(other)) - _ERRORS * error_km, 0)


def _fits_s(
    arrivals: Sequence[Arrival], origin_ns: int, p_times_s: Mapping[str, float], slack_s: float
) -> Iterator[tuple[float, float]]:
    """Yield the median residual, which a few bad picks cannot move, and a penalty, for each reading that fits."""
    readings = [({"P": 1.0, "S": VP_OVER_VS}, 0.0)]
    # Where P is too weak to see, a station with no horizontals takes S for it.
    if all(each.phase != "S" for each in arrivals):
        readings.append(({"P": VP_OVER_VS}, slack_s))
    for slower, penalty_s in readings:
        travels_s = [slower[each.phase or "P"] * p_times_s[each.station] for each in arrivals]
        late_s = median((each.time_ns - origin_ns) / SECOND_NS - s for each, s in zip(arrivals, travels_s, strict=True))
        if abs(late_s) <= slack_s + _MODEL_ERROR * median(travels_s):
            yield late_s, penalty_s


def _usual(lates_s: Sequence[float], slack_s: float) -> _Usual:
    if len(lates_s) < _ENOUGH_DELAYS:
        return _Usual()
    usual_s = median(lates_s)
    return _Usual(usual_s, slack_s + _DEVIATIONS * median(abs(each - usual_s) for each in lates_s))


def _closest_first(options: Iterable[_Option], usual: Mapping[str, _Usual]) -> list[_Option]:
    misfits_s = ((abs(each.late_s - usual[each.by].late_s), each) for each in options)
    ranked = sorted((s + each.penalty_s, each) for s, each in misfits_s if s <= usual[each.by].reach_s)
    chosen, listed, rows = [], set[int](), set[int]()
    for _, each in ranked:
        if each.row not in rows and each.listed not in listed:
            chosen.append(each)
            listed.add(each.listed)
            rows.add(each.row)
    return chosen
