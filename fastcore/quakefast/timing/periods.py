"""The stretches of time that were recorded in, the calendar periods that jobs take out.

New data has the last period computed again, so a period should be a small part of the record. But every period is a
job, so a decade should not have many. Each cut depends only on the data before it, and new data never moves one.
"""

import math

import numpy as np

from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, Period, ceil_div

Periods = dict[str, tuple[int, int]]
"""The label, first fingerprint and stop of each period that holds data, in order."""

_DAY_NS = 86400 * SECOND_NS
_LENGTHS = "1 month", "7 days", "1 day", "6 hours", "1 hour"
_MOST_FINGERPRINTS = 3_000_000
# A month is cut after these many days, if the piece then holds so many days of data, and this share of all before it.
_CUTS_AFTER_DAYS, _LEAST_DAYS, _LEAST_SHARE = (8, 16, 24), 6, 1 / 12
# Chance is measured within a period of the network, which needs enough data for that.
_LEAST_NETWORK_LAGS = 200_000


def usual_length(lag_ns: int) -> Period:
    periods = [Period.parse(text) for text in _LENGTHS]
    return next((each for each in periods if each.start_ns(1) <= _MOST_FINGERPRINTS * lag_ns), periods[-1])


def calendar_periods(recorded: coverage.Runs, lag_ns: int, period: Period, most: float = math.inf) -> Periods:
    """Return the periods of one length, up to `most` of them."""
    found, (firsts, stops) = Periods(), recorded.T
    at = int(firsts[0])
    while (row := stops.searchsorted(at, side="right")) < len(stops) and len(found) < most:
        number = period.number(max(at, int(firsts[row])) * lag_ns)
        first, at = (ceil_div(period.start_ns(edge), lag_ns) for edge in (number, number + 1))
        found[period.label(number)] = first, at
    return found


def usual_periods(recorded: coverage.Runs, lag_ns: int) -> Periods:
    """Return months, which are cut into as many as four pieces while the record is young. Short lags have days."""
    length = usual_length(lag_ns)
    periods, found, before = calendar_periods(recorded, lag_ns, length), Periods(), 0
    if length.unit != "month":
        return periods
    for month, (first, stop) in periods.items():
        label, start_ns, own = month, first * lag_ns // _DAY_NS * _DAY_NS, _within(recorded, first, stop)
        for days in _CUTS_AFTER_DAYS:
            cut = ceil_div(start_ns + days * _DAY_NS, lag_ns)
            held = coverage.count(own, first, cut)
            if held >= max(_LEAST_DAYS * _DAY_NS // lag_ns, _LEAST_SHARE * before):
                found[label] = first, cut
                label, first, before = f"{month}-{days + 1:02}", cut, before + held
        if held := coverage.count(own, first, stop):
            found[label], before = (first, stop), before + held
    return found


def cut(recorded: coverage.Runs, lag_ns: int, length: str | None, most: float = math.inf) -> Periods:
    """Return up to `most` periods of the length that a setting gives, or else the usual ones."""
    return calendar_periods(recorded, lag_ns, Period.parse(length), most) if length else usual_periods(recorded, lag_ns)


def network_periods(recorded: coverage.Runs, lag_ns: int) -> Periods:
    """Return the usual periods, but that one with little data runs on through the next."""
    found, held = Periods(), _LEAST_NETWORK_LAGS
    for label, (first, stop) in usual_periods(recorded, lag_ns).items():
        if held >= _LEAST_NETWORK_LAGS:
            name, start, held = label, first, 0
        found[name] = start, stop
        held += coverage.count(_within(recorded, first, stop), first, stop)
    return found


def meeting(periods: Periods, first: float, stop: float) -> list[str]:
    return [label for label, span in periods.items() if span[0] < stop and first < span[1]]


def after(recorded: coverage.Runs, first: int, count: int) -> int | None:
    """Return where `count` fingerprints from `first` on have been recorded, unless there are no more than that."""
    totals = np.cumsum(np.diff(np.maximum(recorded, first)))
    row = int(totals.searchsorted(count, side="right"))
    return int(recorded[row, 1] - (totals[row] - count)) if row < len(totals) else None


def _within(runs: coverage.Runs, first: int, stop: int) -> coverage.Runs:
    return runs[runs[:, 1].searchsorted(first, side="right") : runs[:, 0].searchsorted(stop)]
