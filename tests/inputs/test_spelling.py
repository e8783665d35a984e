from datetime import UTC, datetime

import pytest

from quakefast.inputs.spelling import parse_number, parse_time


@pytest.mark.parametrize(
    "text",
    ["2019-12-24", "20191224", "2019/12/24", "2019.12.24", "24.12.2019", "12/24/2019", "24 Dec 2019", "2019-358"],
)
def test_usual_spellings_of_a_date(text):
    assert parse_time(text) == datetime(2019, 12, 24, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "2019-02-03T19:03:52.5Z",
        "2019-02-03 19:03:52,5",
        "2019-2-3 19:03:52.500 UTC",
        "2019-02-03T14:03:52.5-05:00",
        "2019/02/03 21:03:52.5 UTC+2",
        "20190203T190352.5",
        "February 3, 2019 7:03:52.5 PM",
        "2019.034T19:03:52.5",
    ],
)
def test_usual_spellings_of_a_time(text):
    assert parse_time(text).isoformat() == "2019-02-03T19:03:52.500000+00:00"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2020", "could be 2020-01-02 or 2020-02-01"),
        ("24/12/19", "has no year"),
        ("9999-01-01", "has no year"),
        ("2019", "is not a date"),
        ("2019-12", "is not a date"),
        ("2019-02-30", "is not a date"),
        ("2019-366", "is not a date"),
        ("2019-13-01", "is not a date"),
        ("2019-12-24 19:03 CST", "names the zone CST"),
    ],
)
def test_a_time_that_is_ambiguous_or_incomplete_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(text)


@pytest.mark.parametrize("text", ["-0.125", "-.125", "-1.25E-1", " -0,125 ", "\N{MINUS SIGN}0.125"])
def test_usual_spellings_of_a_number(text):
    assert parse_number(text) == -0.125


def test_a_comma_before_three_digits_is_read_only_where_it_is_known_to_be_a_decimal_mark():
    assert parse_number("1,250", decimal_comma=True) == 1.25
    with pytest.raises(ValueError, match=r"could be 1250 or 1\.250"):
        parse_number("1,250")
