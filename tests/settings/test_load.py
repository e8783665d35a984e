import subprocess
import sys

import pytest

from quakefast.errors import UserError
from quakefast.settings import load_settings
from quakefast.settings.suggest import all_keys


def test_later_files_win_key_by_key_and_the_command_line_wins_over_all(tmp_path):
    (tmp_path / "a.yaml").write_text("waveforms: [a, b]\nband_hz: [2, 12]\nseed: 1\nsearch: {tables: 50, votes: 3}")
    (tmp_path / "b.yaml").write_text("waveforms: c\nseed: 2\nsearch: {votes: 4}")
    settings = load_settings([tmp_path / "a.yaml", tmp_path / "b.yaml"], {"seed": 3})
    assert (settings.waveforms, settings.search.tables, settings.search.votes, settings.seed) == (("c",), 50, 4, 3)


def test_a_bare_heading_erases_nothing(tmp_path):
    (tmp_path / "a.yaml").write_text("waveforms: a\nband_hz: [2, 12]\nsearch: {votes: 3}")
    (tmp_path / "b.yaml").write_text("search:\n  # votes: 4\ncluster:\noverrides:\n")
    assert load_settings([tmp_path / "a.yaml", tmp_path / "b.yaml"]).search.votes == 3


def test_null_turns_the_occurrence_filter_off_from_a_file_or_the_command_line(load):
    assert load("occurrence: {max_share: null}").occurrence.max_share is None
    assert load(occurrence={"max_share": "null"}).occurrence.max_share is None


def test_a_period_has_one_spelling(load):
    assert load("occurrence: {window: 7Day}").occurrence.window == "7 days"


def test_both_required_settings_are_asked_for():
    with pytest.raises(UserError, match=r"(?s)waveforms: this setting is needed.*band_hz: this setting is needed"):
        load_settings([])


def test_all_faults_are_reported_at_once_each_with_its_file_and_fix(refusal):
    faults = refusal("search: {tables: 300}\nsede: 1\nfingerprint: {lag_s: 1}", network={"moveout_s": -1}).split("\n\n")
    assert {fault.split(":")[0] for fault in faults} == {
        "my.yaml, search.tables",
        "my.yaml, sede",
        "my.yaml, fingerprint.lag_s",
        "--config, network.moveout_s",
    }
    assert all(len(fault.splitlines()) == 2 for fault in faults)


def test_a_refused_value_causes_no_second_fault(refusal):
    assert "\n\n" not in refusal("search: {tables: 300, votes: 200}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("band_hz: [12, 2]", "band_hz: [12, 2] does not rise"),
        ("band_hz: [2,5, 12]", "is not two frequencies"),
        ("band_hz: [0, 12]", "band_hz: 0 is too small"),
        ("waveforms: []", "waveforms: this setting is needed"),
        ("seed: 1.5", "1.5 is not a whole number"),
        ("seed: 1,000", "could be 1000 or 1.000"),
        ("search: 3", "this is a section"),
        ("search: {hashes: 17}", "at most 16"),
        ("search: {votes: }", "search.votes: there is no value"),
        ("fingerprint: {frequencies: 24}", "Use 16 or 32"),
        ("fingerprint: {lag_s: 1.2 s}", "with no unit"),
        ("fingerprint: {lag_s: nan}", "is not a number"),
        ("performance: {partition: fortnight}", "is not a period"),
        ("start: 01/02/2020", "could be 2020-01-02 or 2020-02-01"),
        ("exclude: PRA", "neither NET.STA nor"),
        ("exclude: CM.PRA, CM.YOT", "Write a list"),
        ("overrides: {CM.*: {}}", "not the name of one station"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(refusal, text, expected):
    assert expected in refusal(text)


@pytest.mark.parametrize("value", [None, True, -1, 1e300, "", "x", [], [[]], [None, None], {}, {1: 2}, {"a": None}])
def test_no_value_for_any_setting_ends_in_a_traceback(value):
    refused = 0
    for key in all_keys():
        layer = value
        for name in reversed(key):
            layer = {name: layer}
        for extra in (layer, {"overrides": {"A.B": layer}}):
            try:
                load_settings([], {"waveforms": "a", "band_hz": [2, 12]} | extra).for_channel("A.B..Z")
            except UserError:
                refused += 1
    assert refused


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("band: [2, 12]", "Did you mean band_hz?"),
        ("Waveforms: a", "Did you mean waveforms?"),
        ("search: {vote: 3}", "Did you mean votes?"),
        ("votes: 3", "Did you mean search.votes?"),
        ("search.votes: 3", "indented under 'search:'"),
        ("cluster: {min_stations: 3}", "Did you mean network.min_stations?"),
        ("fingerprint: {band_hz: [2, 9]}", "outside any section"),
        ("fingerprint: {min_freq: 2}", "Stanford FAST's name. Here it is band_hz"),
        ("network: {dgapL: 10}", "cluster.gap_along_s"),
        ("overrides: {A.B: {search: {vote: 3}}}", "Did you mean votes?"),
        ("overrides: {A.B: {seed: 3}}", "Move it out of overrides"),
        ("search: {zzz: 1}", "one of: tables, hashes, votes, full_span_s."),
    ],
)
def test_an_unknown_key_suggests_the_one_that_was_meant(refusal, text, expected):
    assert expected in refusal(text)


def test_settings_are_read_without_the_slow_imports():
    code = (
        "import sys; from quakefast.settings import load_settings;"
        "load_settings([], {'waveforms': 'a', 'band_hz': [2, 12]});"
        "sys.exit(' '.join({'numpy', 'pandas', 'obspy', 'scipy'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
