import pytest

from quakefast.inputs.orientation import components, find_vertical


def vertical(codes, dips=(), given=()):
    channels = [f"XX.A..{code}" for code in codes.split()]
    found, remarks = find_vertical(channels, dict(zip(channels, dips, strict=False)), given)
    return " ".join(sorted(name.split(".")[3] for name in found)), bool(remarks)


@pytest.mark.parametrize(
    ("codes", "expected", "is_said"),
    [
        ("HHZ HHN HHE HN1 HN2 HNZ", "HHZ HNZ", False),
        ("HNZ HN2 HN3", "HNZ", False),
        ("U N E", "U", False),
        ("UD NS EW", "UD", False),
        ("UD1 NS1 EW1 UD2 NS2 EW2", "UD1 UD2", False),
        ("V L T", "V", False),
        ("HH1 HH2", "", False),
        ("HHE", "", False),
        ("SH1 SH2 SH3 SHZ SHN SHE", "SH3 SHZ", True),
        ("SH1 SH2 SH3", "SH3", True),
        ("DP1 DP2 DP3", "DP1", True),
        ("001 002 003", "001", True),
        ("EH2 EH3 EH4", "EH2", True),
        ("HHU HHV HHW", "", True),
    ],
)
def test_codes_say_which_channel_is_vertical_and_a_guess_is_said(codes, expected, is_said):
    assert vertical(codes) == (expected, is_said)


def test_dips_come_before_codes_unless_they_are_placeholders():
    assert vertical("EH1 EH2 EH3", (-90, 0, 0)) == ("EH1", False)
    assert vertical("EHZ EHN EHE", (0, 90, 0)) == ("EHN", True)
    assert vertical("EHZ EHN EHE", (0, 0, 0)) == ("EHZ", False)
    assert vertical("EHZ EHN EHE", (-180, -90, -90)) == ("EHZ", False)


def test_the_setting_comes_first_and_is_said_if_it_matches_nothing():
    assert vertical("EH1 EH2 EH3 HHZ", (-90, 0, 0), ["*.*.*.EH2"]) == ("EH2 HHZ", False)
    assert vertical("HHZ", given=["*.*.*.EH2"]) == ("HHZ", True)


def test_numbered_horizontals_take_the_places_of_north_and_east():
    channels = ["XX.A..DP1", "XX.A..DP2", "XX.A..DP3"]
    assert list(components(channels, frozenset(channels[:1])).values()) == ["Z", "N", "E"]
