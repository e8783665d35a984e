"""Names for numbered channels, corrected clocks, and copied stations."""

import pytest

from quakefast.archive import formats
from quakefast.archive.account import take_account
from quakefast.archive.reading import ChannelReader
from quakefast.archive.selection import Selection
from quakefast.errors import UserError
from quakefast.planning.startup import plan_run, warnings_of
from quakefast.settings import load_settings
from tests.archive.archives import ALWAYS, SECOND, START, corrected, noise, plain, records, write, write_with_obspy

HOUR, ROLLOVER = 3600 * SECOND, 1024 * 7 * 86400 * SECOND
RATE_HZ = 10.0


def station(folder, name, seed, start_ns=START, first=0, stop=36_000):
    packed = records(noise(36_000, seed)[first:stop], start_ns + first * SECOND // 10, RATE_HZ, f"{name}..HHZ")
    write(folder / f"{name}.{start_ns}", packed)


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate(["XX.A", "XX.B", "XX.C"]):
        station(tmp_path / "data", name, seed)
    return tmp_path / "data"


def doubts(index):
    return take_account(index, Selection(), index.channels).doubts


def held(index, name):
    return plain(ChannelReader(f"{name}..HHZ", index.channels[f"{name}..HHZ"]).read(*ALWAYS))


def test_a_sound_archive_raises_no_doubt(folder):
    station(folder, "YY.A", 7)
    station(folder, "XX.LATE", 8, START + HOUR // 2, stop=18_000)
    index = corrected(folder)
    assert (len(index.channels), doubts(index), index.notes) == (5, [], [])


@pytest.mark.parametrize(("name", "gain"), [("AA.B", 1), ("AA.B", -1.7e-9), ("XX.OTHER", 1)])
def test_a_copied_station_counts_once_in_any_format(folder, name, gain):
    samples = (gain * noise(36_000, 1)[100:]).astype("f4")
    write_with_obspy(folder / "copy", samples, "SAC", START + 10 * SECOND, RATE_HZ, [*name.split("."), "00", "BHZ"])
    index = corrected(folder)
    assert list(index.channels) == ["XX.A..HHZ", "XX.B..HHZ", "XX.C..HHZ"]
    assert doubts(index) == [
        f"{name} holds the same samples as XX.B, so they count once, as XX.B. Exclude either to choose."
    ]
    assert f"{name}.00.BHZ" in corrected(folder, exclude="XX.B").channels


def test_a_rescaled_copy_under_another_code_is_left_to_the_user(folder):
    write(folder / "copy", records(3 * noise(36_000, 1), START, RATE_HZ, "XX.OTHER..HHZ"))
    index = corrected(folder)
    assert len(index.channels) == 4
    assert [doubt[:51] for doubt in doubts(index)] == ["XX.OTHER holds the samples of XX.B on another scale"]


def test_a_station_that_changes_its_network_loses_nothing_but_the_overlap(folder):
    station(folder, "XX.D", 9, stop=24_000)
    station(folder, "YY.D", 9, first=18_000)
    index = corrected(folder)
    assert held(index, "XX.D") == [(START, RATE_HZ, noise(36_000, 9)[:24_000].tolist())]
    assert held(index, "YY.D") == [(START + 2400 * SECOND, RATE_HZ, noise(36_000, 9)[24_000:].tolist())]


@pytest.mark.parametrize("late_ns", [9 * HOUR, -HOUR // 2, ROLLOVER, -ROLLOVER])
def test_a_wrong_clock_is_doubted_and_the_setting_that_is_offered_mends_it(folder, late_ns):
    station(folder, "XX.D", 9, START + late_ns)
    (doubt,) = doubts(corrected(folder))
    assert doubt.startswith("The clock of XX.D is in doubt")
    index = corrected(folder, doubt.split("'")[-2])
    assert (doubts(index), held(index, "XX.D")) == ([], [(START, RATE_HZ, noise(36_000, 9).tolist())])


def test_a_receiver_that_rolls_over_half_way_is_mended_from_there_on(folder):
    packed = records(noise(36_000, 9)[:18_000], START, RATE_HZ, "XX.D..HHZ")
    write(folder / "D", packed + records(noise(36_000, 9)[18_000:], START + HOUR // 2 - ROLLOVER, RATE_HZ, "XX.D..HHZ"))
    (doubt,) = doubts(corrected(folder))
    assert held(corrected(folder, doubt.split("'")[-2]), "XX.D") == [(START, RATE_HZ, noise(36_000, 9).tolist())]


def test_a_station_that_is_always_alone_is_named(folder):
    station(folder, "XX.D", 9, START + 1234 * HOUR)
    assert [doubt[:25] for doubt in doubts(corrected(folder))] == ["XX.D records only when no"]


def test_corrections_add_up_and_can_be_taken_back_without_reading_a_file_again(folder, monkeypatch):
    before = corrected(folder)
    monkeypatch.delattr(formats, "survey")
    clocks = [{"stations": "*", "add_s": -32400}, {"stations": "XX.A", "add_s": 0.25}]
    index = corrected(folder, clock_corrections=clocks)
    assert [held(index, name)[0][0] for name in ("XX.A", "XX.B")] == [START - 9 * HOUR + SECOND // 4, START - 9 * HOUR]
    assert index.channels["XX.A..HHZ"][0].stamp() != before.channels["XX.A..HHZ"][0].stamp()
    assert corrected(folder, clock_corrections=clocks) == index
    assert corrected(folder) == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clock_corrections: [{stations: XX.TYPO, add_s: 1}]", "XX.TYPO matches no channel"),
        ("clock_corrections: {XX.A: 9}", "needs stations and add_s"),
        ("clock_corrections: [XX.A]", "needs stations and add_s"),
        ("clock_corrections: [{stations: XX.A, add_s: 9 h}]", "add_s: '9 h'"),
        ("clock_corrections: [{stations: XX.A, add_s: 1, until: 2020-01-01}]", "stations, add_s, start, end"),
        ("clock_corrections: [{stations: XX.A, add_s: 1, start: 2021-01-01, end: 2020-01-01}]", "not after its start"),
        ("channel_names: {A100: XX.A}", "NET.STA.LOC.CHA in full"),
        ("channel_table: none.ch", "cannot be read"),
    ],
)
def test_a_correction_that_cannot_be_meant_is_refused(folder, text, message):
    with pytest.raises(UserError, match=message):
        corrected(folder, text)


def test_a_run_warns_of_a_copy_and_a_clock_before_any_job(folder, tmp_path):
    station(folder, "AA.B", 1)
    station(folder, "XX.D", 9, START + 9 * HOUR)
    text = "\n".join(warnings_of(plan_run(load_settings([], {"waveforms": folder, "band_hz": [1, 4]}), tmp_path)))
    assert "AA.B holds the same samples as XX.B" in text
    assert "The clock of XX.D is in doubt" in text
