import errno
import fcntl
import gzip
import json
import re
import subprocess
import sys
import threading
import time
from email.utils import formatdate

import numpy as np
import obspy
import pytest
from obspy import UTCDateTime
from obspy.clients.filesystem.sds import Client

from quakefast import synthetic
from quakefast.commands.downloading import download_first
from quakefast.download import service
from quakefast.download.fetching import download
from quakefast.download.ledger import provisional_note, why_unready
from quakefast.errors import UserError
from quakefast.inputs.stations import read_station_list
from quakefast.settings import load_settings
from tests.download.conftest import INTERRUPTION
from tests.workflow.runs import read_times, snakemake, write_settings

FIRST = "A 2019-12-31"
FIRST_FILE = "sds/2019/XX/A/HHZ.D/XX.A..HHZ.D.2019.365"


def recording(station, start, channel="HHZ"):
    samples = np.random.default_rng(int(UTCDateTime(start).timestamp)).integers(-999, 999, 2000, np.int32)
    header = {"network": "XX", "station": station, "channel": channel, "sampling_rate": 20}
    return obspy.Trace(samples, header | {"starttime": UTCDateTime(start)})


@pytest.fixture
def settings(server, tmp_path):
    server.stream.extend([recording("A", "2019-12-31T10:00"), recording("A", "2020-01-01T15:00")])

    def make(fdsn=None, **changes):
        values = {"waveforms": str(tmp_path / "sds"), "band_hz": [2, 8], "start": "2019-12-31", "end": "2020-01-03"}
        values["fdsn"] = {"service": server.url, "channels": "XX.*", "retries": 2} | (fdsn or {})
        return load_settings([], values | changes)

    return make


def held(folder, station="A"):
    stream = Client(str(folder / "sds")).get_waveforms(
        "XX", station, "", "HHZ", UTCDateTime(2019, 12, 30), UTCDateTime(2020, 1, 4)
    )
    return [(trace.stats.starttime, trace.data.tolist()) for trace in stream.sort()]


def served(server):
    return [(trace.stats.starttime, trace.data.tolist()) for trace in server.stream.select(station="A", channel="HHZ")]


def test_obspy_reads_the_archive_back_and_only_what_can_exist_and_is_wanted_is_asked_for(server, settings, tmp_path):
    server.stream.extend([recording(name, "2020-01-01") for name in "BC"] + [recording("A", "2020-01-01", "LKO")])
    server.epochs["B"] = {"start_date": UTCDateTime(2020, 1, 1), "end_date": UTCDateTime(2020, 1, 2)}
    download(settings(exclude="XX.C"))
    assert held(tmp_path) == served(server)
    assert sorted(server.asked) == [FIRST, "A 2020-01-01", "A 2020-01-02", "B 2020-01-01"]
    positions = {epoch.name: epoch.position for epoch in read_station_list(tmp_path / "sds/stations.xml").epochs}
    assert positions["XX.B"] == (48, 11)
    assert not why_unready(settings(exclude="XX.C"))
    assert "3 channel-days" in why_unready(settings())


def test_only_what_is_lost_or_new_is_fetched_again_and_no_data_is_remembered(server, settings, tmp_path):
    download(settings())
    server.asked.clear()
    download(settings())
    assert not server.asked
    (tmp_path / FIRST_FILE).write_bytes(b"")
    assert "XX.A..HHZ 2019-12-31" in why_unready(settings())
    download(settings(end="2020-01-04"))
    assert sorted(server.asked) == [FIRST, "A 2020-01-03"]
    assert held(tmp_path) == served(server)


@pytest.mark.parametrize("fault", [429, 500, 503, 504, "cut", "cut unannounced", "hang up", "page", "interrupted"])
def test_a_passing_fault_is_tried_again(server, settings, tmp_path, fault):
    server.faults[FIRST] = [fault]
    download(settings())
    assert server.asked.count(FIRST) == 2
    assert held(tmp_path) == served(server)


@pytest.mark.parametrize(
    ("fault", "tries"), [(400, 1), (401, 1), (403, 1), (404, 1), (503, 3), ("cut", 3), ("page", 3), ("interrupted", 3)]
)
def test_a_failure_is_not_taken_for_no_data_and_the_next_run_resumes(server, settings, tmp_path, fault, tries):
    server.faults[FIRST] = [fault] * tries
    with pytest.raises(UserError, match=r"1 channel-days failed:\n  XX.A..HHZ 2019-12-31"):
        download(settings())
    assert server.asked.count(FIRST) == tries
    assert why_unready(settings()) and not (tmp_path / FIRST_FILE).exists()
    server.asked.clear()
    download(settings())
    assert server.asked == [FIRST]
    assert held(tmp_path) == served(server)


def test_waits_double(server, settings, monkeypatch):
    waits = []

    class Recording(threading.Event):
        def wait(self, timeout):
            waits.append(timeout)

    monkeypatch.setattr(service, "Event", Recording)
    server.faults[FIRST] = [503] * 3
    download(settings({"retries": 3}))
    assert [wait for wait in waits if wait] == [0.001, 0.002, 0.004]


def test_a_request_that_is_too_large_is_split(server, settings, tmp_path):
    server.longest_s = 7 * 3600
    download(settings())
    assert held(tmp_path) == served(server)


def test_connections_are_limited_and_a_service_that_is_down_is_left_alone(server, settings):
    server.always, server.delay_s = 503, 0.03
    with pytest.raises(UserError, match="the rest were not tried"):
        download(settings({"retries": 0, "connections": 2}, end="2021-01-01"))
    assert server.most_open == 2
    assert len(server.asked) < 30


def test_a_day_is_fetched_until_it_is_over_and_the_service_has_caught_up(server, settings, tmp_path, monkeypatch):
    def at(now):
        monkeypatch.setattr(time, "time_ns", lambda: UTCDateTime(now).ns)
        server.asked.clear()
        return settings({"latency_hours": 6}, end=None)

    download(at("2019-12-31T12:00"))
    assert not why_unready(at("2019-12-31T13:00"))
    assert "may not be complete" in provisional_note(at("2019-12-31T13:00"), [])
    server.stream.insert(1, recording("A", "2019-12-31T20:00"))
    download(at("2020-01-01T01:00"))
    assert held(tmp_path) == served(server)
    written_ns = (tmp_path / FIRST_FILE).stat().st_mtime_ns
    assert "2019-12-31" in why_unready(at("2020-01-01T07:00"))
    download(at("2020-01-01T07:00"))
    assert FIRST in server.asked and (tmp_path / FIRST_FILE).stat().st_mtime_ns == written_ns
    download(at("2020-01-01T08:00"))
    assert server.asked == ["A 2020-01-01"]


def set_clock(monkeypatch, now):
    monkeypatch.setattr(time, "time_ns", lambda: UTCDateTime(now).ns)


def whole_days(count):
    """So slow a rate keeps the days small. The service's StationXML states none."""
    header = {"network": "XX", "station": "A", "channel": "HHZ", "sampling_rate": 0.01}
    return obspy.Trace(np.arange(864 * count, dtype=np.int32), header | {"starttime": UTCDateTime("2019-12-31")})


def samples_held(folder):
    return np.unique(np.concatenate([trace.data for trace in obspy.read(folder / "sds/20*/*/*/*/*")])).tolist()


def test_a_daily_run_gets_every_day_from_a_service_that_runs_a_week_behind(
    server, settings, tmp_path, monkeypatch, caplog
):
    server.stream, server.behind_s = obspy.Stream([whole_days(12)]), 7 * 86400
    for day in range(12):
        set_clock(monkeypatch, UTCDateTime("2019-12-31T06:00") + day * 86400)
        server.asked.clear()
        download(settings(end=None))
        assert not why_unready(settings(end=None))
    assert samples_held(tmp_path) == list(range(4 * 864 + 217))
    assert min(server.asked) == "A 2020-01-03"
    assert "7 of those, from XX.A..HHZ 2020-01-05 on, are recent" in caplog.text
    assert "8 channel-days, from XX.A..HHZ 2020-01-04 on" in provisional_note(settings(end=None), [])


def test_a_gap_is_asked_for_ever_more_seldom_and_given_up_after_a_month(server, settings, monkeypatch):
    day = whole_days(1)
    server.stream = obspy.Stream([day]).cutout(day.stats.starttime + 9000, day.stats.starttime + 20000)
    ages = []
    for age in range(1, 70):
        set_clock(monkeypatch, UTCDateTime("2020-01-01") + age * 86400)
        download(settings(end="2020-01-01"))
        ages += [age] * (len(server.asked) - len(ages))
    assert ages == [1, 2, 4, 8, 16, 32]


def test_a_service_that_has_dropped_part_of_a_day_or_is_down_costs_nothing(server, settings, tmp_path, monkeypatch):
    set_clock(monkeypatch, "2020-01-05")
    download(settings())
    before = held(tmp_path)
    server.oldest = UTCDateTime("2019-12-31T10:01")
    download(settings())
    server.always = 503
    download(settings())
    assert server.asked.count(FIRST) == 5
    assert held(tmp_path) == before == served(server)


@pytest.mark.parametrize("interrupted", [False, True])
def test_an_archive_with_the_first_receipts_is_mended(server, settings, tmp_path, monkeypatch, interrupted):
    server.stream, server.behind_s = obspy.Stream([whole_days(3)]), 7 * 86400
    set_clock(monkeypatch, "2020-01-08T12:00")
    download(settings())
    if interrupted:
        (tmp_path / FIRST_FILE).write_bytes((tmp_path / FIRST_FILE).read_bytes()[:512] + INTERRUPTION)
    for path in (tmp_path / "sds/.fdsn").glob("XX*.json"):
        content = json.loads(path.read_text())
        for receipt in content["record"].values():
            del receipt["covered_ns"], receipt["last_ns"]
            receipt |= {"bytes": (tmp_path / FIRST_FILE).stat().st_size} if "2019" in path.name else {}
        path.write_text(json.dumps(content))
    set_clock(monkeypatch, "2021-01-01")
    server.asked.clear()
    assert not why_unready(settings())
    download(settings())
    assert sorted(server.asked) == [FIRST] * interrupted + ["A 2020-01-01", "A 2020-01-02"]
    assert samples_held(tmp_path) == list(range(3 * 864))


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured_by_every_connection(server, settings, monkeypatch, as_date):
    waits = []

    class Recording(threading.Event):
        def wait(self, timeout):
            waits.append(timeout)

    monkeypatch.setattr(service, "Event", Recording)
    after = formatdate(time.time() + 900, usegmt=True) if as_date else "900"
    server.faults[FIRST] = [{"body": b"Busy", "status": 429, "Retry-After": after}]
    download(settings({"connections": 1}))
    assert [wait for wait in waits if wait > 0] == pytest.approx([900] * 3, abs=100)


def test_a_service_that_asks_for_hours_of_rest_is_left_at_once(server, settings):
    server.always = {"body": b"Maintenance", "status": 503, "Retry-After": "7200"}
    with pytest.raises(UserError, match=r"rest of 2\.0 hours"):
        download(settings({"connections": 1}))
    assert server.asked == [FIRST]


def test_a_service_that_has_moved_for_good_is_followed(server, settings, tmp_path):
    download(settings({"service": f"{server.url}/moved"}))
    assert held(tmp_path) == served(server)


def test_closed_channels_are_left_out_and_named(server, settings, caplog):
    server.stream += recording("B", "2020-01-01")
    server.epochs["B"] = {"restricted_status": "closed"}
    download(settings())
    assert {key[0] for key in server.asked} == {"A"}
    assert "needing a login: XX.B..HHZ" in caplog.text


CORRUPT = gzip.compress(b"some text" * 99, mtime=0)[:10] + b"\xff" * 40


@pytest.mark.parametrize(
    ("body", "headers", "why"),
    [
        (b"<!DOCTYPE html><html><body>Log in</body></html>", {}, "a web page"),
        (b"<?xml version='1.0'?><html/>", {}, "not whole StationXML"),
        (CORRUPT, {"Content-Encoding": "gzip"}, "gzip is corrupt"),
    ],
)
def test_an_answer_that_is_not_data_is_a_failure_with_a_message(server, settings, body, headers, why):
    server.station_faults += [(body, headers)] * 3
    with pytest.raises(UserError, match=why):
        download(settings())
    server.always = {"body": body, **headers}
    with pytest.raises(UserError, match=why.replace("whole StationXML", "miniSEED")):
        download(settings())


def test_a_file_system_without_locks_serves(server, settings, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    download(settings())
    assert held(tmp_path) == served(server)


def test_a_channel_that_is_no_longer_downloaded_is_not_used_in_silence(server, settings):
    server.stream += recording("B", "2020-01-01")
    download(settings())
    assert not provisional_note(settings(), ["XX.A..HHZ", "XX.B..HHZ"])
    download(fewer := settings({"channels": "XX.A"}))
    assert "XX.B..HHZ" in provisional_note(fewer, ["XX.A..HHZ", "XX.B..HHZ"])


def test_a_file_of_the_users_is_never_replaced(settings, tmp_path):
    (tmp_path / FIRST_FILE).parent.mkdir(parents=True)
    (tmp_path / FIRST_FILE).write_bytes(b"mine")
    with pytest.raises(UserError, match="not downloaded by quakefast"):
        download(settings())
    assert (tmp_path / FIRST_FILE).read_bytes() == b"mine"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fdsn": {"channels": ["XX.A", "XX.TYPO"]}}, "nothing like XX.TYPO"),
        ({"fdsn": {"channels": "XX.[AB]"}}, "cannot match"),
        ({"fdsn": {"channels": []}}, "needs channels"),
        ({"fdsn": {"service": None}}, "no service"),
        ({"fdsn": {"service": "not an address"}}, "neither an address"),
        ({"start": None}, "needs a start"),
        ({"waveforms": ["a", "b"]}, "one folder"),
        ({"exclude": "XX.A"}, "no seismic channel"),
    ],
)
def test_settings_that_fetch_nothing_are_refused(settings, changes, message):
    with pytest.raises(UserError, match=message):
        download(settings(**changes))


def test_snakemake_waits_for_the_download_and_quakefast_run_does_both(server, tmp_path):
    planted = synthetic.write_archive(tmp_path / "served", stations=synthetic.STATIONS[:2])
    server.stream += obspy.read(tmp_path / "served" / "*")
    run, values = tmp_path / "run", {"waveforms": "sds", "stations": "sds/stations.xml", "band_hz": synthetic.BAND_HZ}
    values |= {"start": "2020-01-01", "end": "2020-01-02", "fdsn": {"service": server.url, "channels": "BW.*"}}
    server.faults["UH2 2020-01-01"] = [403]
    assert "403" in snakemake(run, values, "download", succeeds=False)
    assert re.search("1 channel-days are still.*\n.*target `download`", snakemake(run, values, succeeds=False))

    command = [sys.executable, "-m", "quakefast", "run", "-c1", "-d", run, "--configfile", write_settings(run, values)]
    download_first([*map(str, command[4:]), "-n"])
    assert len(server.asked) == 2
    subprocess.run([*command, "--", "results/candidates.csv"], check=True)
    assert len(server.asked) == 3
    assert read_times(run / "results/candidates.csv") == pytest.approx([e.time().timestamp() for e in planted], abs=6)
