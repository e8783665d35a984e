from datetime import datetime

import numpy as np
import pytest

from quakefast.timing.times import Period, ceil_div, to_iso, to_ns


def ns(text):
    return int(np.datetime64(text, "ns").astype(np.int64))


@pytest.mark.parametrize(
    "text", ["1906-04-18T13:12:21.000001", "1969-12-31T23:59:59.999999", "2200-02-28T00:00:00.000000"]
)
def test_times_convert_exactly_on_both_sides_of_1970(text):
    assert to_ns(datetime.fromisoformat(text)) == ns(text)
    assert to_iso(ns(text)) == to_iso(ns(text) + 999) == f"{text}Z"


def test_a_time_zone_is_taken_into_account():
    assert to_ns(datetime.fromisoformat("2019-12-24T14:00-05:00")) == ns("2019-12-24T19:00")


def test_division_rounds_up_for_either_sign():
    assert [ceil_div(value, 3) for value in range(-4, 5)] == [-1, -1, 0, 0, 0, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("text", "start", "stop", "label"),
    [
        ("1 month", "2020-02-01", "2020-03-01", "2020-02"),
        ("month", "1969-12-01", "1970-01-01", "1969-12"),
        ("3 months", "1964-10-01", "1965-01-01", "1964-10"),
        ("7 Days", "1969-12-25", "1970-01-01", "1969-12-25"),
        (" 6 hours ", "2019-12-24T18", "2019-12-25", "2019-12-24T1800"),
        ("30minutes", "1969-12-31T23:30", "1970-01-01", "1969-12-31T2330"),
    ],
)
def test_periods_follow_the_calendar(text, start, stop, label):
    period = Period.parse(text)
    number = period.number(ns(start))
    assert [period.number(time) - number for time in (ns(start) - 1, ns(stop) - 1, ns(stop))] == [-1, 0, 1]
    assert (period.start_ns(number), period.start_ns(number + 1), period.label(number)) == (ns(start), ns(stop), label)


@pytest.mark.parametrize("text", ["", "0 days", "-1 day", "1.5 hours", "2 fortnights", "7"])
def test_what_is_not_a_period_is_refused_with_examples(text):
    with pytest.raises(ValueError, match="Write it like"):
        Period.parse(text)
