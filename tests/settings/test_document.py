from datetime import UTC, datetime

import pytest

from quakefast.errors import UserError
from quakefast.settings import load_settings

CLEAN = "waveforms: /données\nsearch:\n  votes: 3\noccurrence:\n  max_share: 0.02\n"
SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "exponent": CLEAN.replace("0.02", "2e-2").replace("3", "3e0"),
    "decimal comma": CLEAN.replace("0.02", "0,02"),
    "tabs between words": CLEAN.replace(": 3", ":\t3\t# more"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "Markdown fences": f"```yaml\n{CLEAN}```\n",
    "a code page in a comment": "# réglages\n".encode("cp1252") + CLEAN.encode(),
    "JSON with tabs": '{\n\t"waveforms": ["/données"],\n\t"search": {"votes": 3}, "occurrence": {"max_share": 2e-2}}',
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_the_way_a_file_is_saved_changes_nothing(load, text):
    settings = load(text)
    assert (settings.waveforms, settings.search.votes, settings.occurrence.max_share) == (("/données",), 3, 0.02)


def test_names_that_look_like_numbers_or_booleans_stay_text(load):
    settings = load("waveforms: [NO, 0012, 2019-12-24]\ninclude: [12.10, NO.NA]\noverrides: {12.10: {band_hz: [3, 9]}}")
    assert settings.waveforms == ("NO", "0012", "2019-12-24")
    assert settings.include == ("12.10", "NO.NA")
    assert settings.for_station("12.10").band_hz == (3, 9)


def test_a_leading_zero_is_not_octal(load):
    assert load("seed: 012").seed == 12


def test_a_date_is_midnight_in_utc(load):
    assert load("start: 2019-12-24").start == datetime(2019, 12, 24, tzinfo=UTC)


def test_anchors_share_settings_between_stations(load):
    settings = load(
        "overrides:\n  A.B: &noisy {band_hz: [4, 9], search: {votes: 3}}\n  A.C: {<<: *noisy, band_hz: [5, 9]}"
    )
    assert (settings.for_station("A.C").band_hz, settings.for_station("A.C").search.votes) == ((5, 9), 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("seed: 1\nseed: 2", "my.yaml, line 2: seed is given twice"),
        ('{"seed": 1, "seed": 2}', "my.yaml: seed is given twice"),
        ("overrides:\n  a.b: {}\n  A.B: {}", "A.B is given twice"),
        ("search:\n\tvotes: 3", "Indent with spaces"),
        ("exclude: *.PRA", "in quotes"),
        ("seed: 1\nband_hz: [2, 12\nstart: 2020-01-01", "my.yaml, line 3"),
        ("waveforms:/data", "space after the colon"),
        ("waveforms: /données".encode("cp1252"), "Save the file as UTF-8"),
        (b"PK\x03\x04\x14\x00\x06\x00" + bytes(range(1, 200)), "not a text file"),
    ],
)
def test_an_unreadable_file_is_refused_with_its_cause(refusal, text, expected):
    assert expected in refusal(text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(UserError, match=r"absent\.yaml cannot be read: No such file"):
        load_settings([tmp_path / "absent.yaml"])


def test_nested_aliases_that_would_fill_the_memory_are_refused(tmp_path):
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 10)]
    (tmp_path / "settings.yaml").write_text("\n".join(["a0: &a0 [x]", *lines]))
    with pytest.raises(UserError, match="once its aliases"):
        load_settings([tmp_path / "settings.yaml"])
