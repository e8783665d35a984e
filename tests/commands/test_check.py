"""`quakefast check`, and the limits that stop a run before it starts."""

import os
import re
import subprocess
import sys

import pytest

from quakefast import cli
from quakefast.planning import limits, startup
from tests.archive.archives import SECOND, START, noise, records, write
from tests.workflow.runs import write_settings

HOUR = 3600 * SECOND


@pytest.fixture
def archive(tmp_path):
    """Two stations for an hour. B has a gap of ten minutes, and a second sensor of 20 samples/s."""
    folder = tmp_path / "data"
    write(folder / "a", records(noise(180_000), START, 50, "XX.A..HHZ"))
    write(folder / "b1", records(noise(60_000), START, 50, "XX.B..HHZ"))
    write(folder / "b2", records(noise(90_000), START + HOUR // 2, 50, "XX.B..HHZ"))
    write(folder / "b3", records(noise(72_000), START, 20, "XX.B.10.BHZ"))
    return folder


@pytest.fixture
def check(archive, tmp_path, capsys):
    def run(*options, succeeds=True, **settings):
        file = write_settings(tmp_path, {"waveforms": archive, "band_hz": [2, 8]} | settings)
        status = cli.main(["check", "--configfile", str(file), "--directory", str(tmp_path / "run"), *options])
        printed = capsys.readouterr()
        assert (status == 0) == succeeds, printed
        return printed.out if succeeds else printed.err

    return run


def test_channels_coverage_and_cost_are_printed_and_only_the_index_is_written(check, tmp_path):
    printed = check("--cores", "4")
    assert re.search(r"XX\.A\.\.HHZ +50 +2020-09-13T12:26:40 +2020-09-13T13:26:40 +60\.0 min +100\.0% +0", printed)
    assert re.search(r"XX\.B\.\.HHZ .* 50\.0 min +83\.3% +1", printed)
    assert "Nothing is damaged or skipped." in printed
    fingerprints = int(re.search(r"up to ([\d,]+) fingerprints", printed)[1].replace(",", ""))
    assert fingerprints == pytest.approx((60 + 50 + 60) * 60 / 1.2, abs=5)
    assert re.search(r"time +\d+ s on 4 cores.*\n +memory +up to \d+ MB a job.*\n +disk +[5-9] MB", printed)
    written = [path for path in (tmp_path / "run").rglob("*") if path.is_file()]
    assert written == [tmp_path / "run/work/archive/index.bin"]


def test_all_that_is_left_out_is_given_with_its_reason(check, archive, tmp_path):
    write(archive / "a", [(archive / "a").read_bytes()[:-100]])
    write(archive / "lost", records(noise(9000), 0, 50, "XX.A..HHZ"))
    write(archive / "pressure", records(noise(9000), START, 50, "XX.A..BDF"))
    write(archive / "late", records(noise(9000), START + 9 * HOUR, 50, "XX.C..HHZ"))
    for number in range(7):
        write(archive / f"\x1b[2J{number}.png", [b"\x89PNG"])
    (tmp_path / "stations.csv").write_text("net,sta,lat,lon\nXX,A,1,2\nXX,NA,3,4\n")
    settings = {"exclude": "*.BHZ", "end": "2020-09-13T14:00", "stations": tmp_path / "stations.csv"}
    printed = check(**settings)
    for line in [
        "1 damaged file, 1 file stamped by a lost clock, 7 files skipped, 3 channels skipped",
        f"{archive / 'a'}: it is cut short",
        f"1970-01-01: set start to take it in if that time is true (1)\n    {archive / 'lost'}",
        "stands for pressure (1)\n    XX.A..BDF",
        "it matches *.BHZ under exclude (1)\n    XX.B.10.BHZ",
        "no data between start and end (1)\n    XX.C..HHZ",
        "and 2 more",
        "no coordinates for XX.B.",
        "also lists XX.NA,",
    ]:
        assert line in printed
    assert "\x1b" not in printed
    assert check("--all", **settings).count(".png") == 7


def test_the_override_that_a_band_too_high_is_told_to_take_mends_it(check):
    message = check(band_hz=[2, 10], succeeds=False)
    assert "10 Hz is above what XX.B.10.BHZ records (20 samples/s" in message
    assert "XX.B.10.BHZ: {band_hz: [2, 9]}" in message
    check(band_hz=[2, 10], overrides={"XX.B.10.BHZ": {"band_hz": [2, 9]}})


def test_a_channel_that_is_too_slow_for_a_while_is_named_with_the_time(check, archive):
    write(archive / "slow", records(noise(6000), START + HOUR, 10, "XX.A..HHZ"))
    assert "XX.A..HHZ records from 2020-09-13T13:26 to 2020-09-13T13:36 (10 samples/s" in check(succeeds=False)
    check(end="2020-09-13T13:26")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"band_hz": [0.0001, 8]}, "band_hz: a corner at 0.0001 Hz takes a filter"),
        ({"fingerprint": {"spectrogram_window_s": 80_000}}, "fingerprint.spectrogram_window_s: 80000 s"),
        ({"fingerprint": {"image_columns": 8192}}, "Lower frequencies or image_columns"),
        (
            {"fingerprint": {"spectrogram_step_s": 86_400, "lag_s": 86_400}},
            "fingerprint.lag_s: XX.A..HHZ would be read",
        ),
    ],
)
def test_sizes_that_would_exhaust_a_machine_are_refused_with_the_setting(check, settings, message):
    assert message in check(succeeds=False, **settings)


def test_a_header_that_states_an_absurd_rate_is_refused_with_its_channel(check, archive):
    write(archive / "fast", records(noise(9000), START, 1e6, "XX.C..HHZ", version=3))
    assert re.search(r"1e\+06 samples/s of XX\.C\.\.HHZ.*\n.*under exclude", check(succeeds=False))


@pytest.mark.parametrize("section", [{"performance": "partition"}, {"occurrence": "window"}])
def test_too_many_periods_are_refused_with_the_setting(check, archive, section):
    ((name, key),) = section.items()
    write(archive / "long", records(noise(2_500_000, size=3), START, 20, "XX.C..BHZ", length=4096))
    assert f"{name}.{key}: it cuts XX.C..BHZ into at least 2,001" in check(succeeds=False, **{name: {key: "1 minute"}})


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MOST_CHANNELS", "3 channels, and the most is 2.\nChoose among them with include or exclude"),
        ("MOST_PERIODS", "performance.partition: it cuts the channels into 3 parts, and the most is 2"),
        ("MOST_FINGERPRINTS_A_CHANNEL", "start, end: XX.A..HHZ would give 3,001 fingerprints"),
    ],
)
def test_a_run_that_is_too_large_is_refused_with_the_setting(check, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 2)
    assert message in check(succeeds=False)


def test_output_that_nobody_reads_to_the_end_gives_no_traceback(archive, tmp_path):
    file = write_settings(tmp_path, {"waveforms": archive, "band_hz": [2, 8]})
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "quakefast", "check", "--configfile", file, "--directory", tmp_path]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_catalogue_is_described_and_is_read_again_only_when_it_changes(check, tmp_path, monkeypatch):
    reads, load = [], startup.load_catalog
    monkeypatch.setattr(startup, "load_catalog", lambda path: reads.append(path) or load(path))
    (catalog := tmp_path / "catalog.csv").write_text("OT,ML\n2020-09-13T12:30:00,1\n")
    for _ in range(2):
        assert "1 event; time from 'OT', magnitude from 'ML'" in check(catalog=catalog)
    assert len(reads) == 1
    catalog.write_text("OT,ML\n2020-09-13T12:30:00,25\n")
    assert "magnitude: '25' is outside" in check(catalog=catalog, succeeds=False)


@pytest.mark.parametrize("setting", ["stations", "velocity_model", "templates"])
def test_a_file_that_cannot_be_read_stops_the_run_before_it_starts(check, tmp_path, setting):
    assert "gone.csv cannot be read" in check(succeeds=False, **{setting: tmp_path / "gone.csv"})
