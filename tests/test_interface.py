import os
import subprocess
import sys

import numpy as np
import obspy
import pandas as pd
import pytest

import quakefast
from quakefast import synthetic
from tests.workflow.runs import run_directly


def test_a_stream_gives_the_events_of_a_run_on_its_files_and_nothing_of_the_callers_changes(tmp_path, monkeypatch):
    planted = synthetic.write_archive(tmp_path / "waveforms", stations=synthetic.STATIONS[:2])
    run_directly(tmp_path, {"waveforms": "waveforms", "band_hz": synthetic.BAND_HZ, "seed": 3})
    stream = obspy.read(tmp_path / "waveforms" / "*")
    stream[0].data = stream[0].data.astype(np.int64)
    before = stream.copy()
    monkeypatch.setattr(os, "chdir", None)
    events = quakefast.detect(stream, np.array(synthetic.BAND_HZ), seed=3)
    monkeypatch.undo()
    pd.testing.assert_frame_equal(events, quakefast.load_run(tmp_path).events)
    assert [time.timestamp() for time in events.time] == pytest.approx([e.time().timestamp() for e in planted], abs=6)
    assert stream == before


def test_a_kept_run_takes_gaps_and_relative_paths_and_warns_of_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    synthetic.write_archive(tmp_path / "waveforms", stations=synthetic.STATIONS[:2], duration_s=300, events=0)
    (tmp_path / "sites.csv").write_text("network,station,latitude,longitude\nBW,UH1,48,11\nBW,UH2,48,12\n")
    stream = obspy.read("waveforms/*")
    stream.cutout(stream[0].stats.starttime + 100, stream[0].stats.starttime + 130).merge()
    stream += obspy.Trace(np.arange(99.0), {"network": "BW", "station": "UH1", "channel": "LHZ"})
    with pytest.warns(UserWarning, match="BW.UH1..LHZ is left out"):
        assert quakefast.detect(stream, (4, 16), directory="kept", stations="sites.csv").empty
    assert list(quakefast.load_run("kept").tables["stages"].station) == ["BW.UH1", "BW.UH2"]
    with pytest.raises(quakefast.UserError, match="in use"):
        quakefast.detect(stream, (4, 16), directory="kept")


@pytest.mark.parametrize(
    ("station", "settings", "message"),
    [
        ("A", {"band_hz": (2, 12), "sede": 1}, "^sede: .*\nDid you mean seed"),
        ("A", {"band_hz": (2, 12), "waveforms": "x"}, "from the stream"),
        ("A", {"band_hz": (2, 30)}, "^band_hz: 30 Hz is above"),
        ("FARTOOLONG", {"band_hz": (2, 12)}, "station code of XX.FARTOOLONG"),
        ("N.ATKH", {"band_hz": (2, 30)}, "is above what XX.N.ATKH..HHZ records"),
    ],
)
def test_faults_are_user_errors(station, settings, message):
    header = {"network": "XX", "station": station, "channel": "HHZ", "sampling_rate": 50}
    with pytest.raises(quakefast.UserError, match=message):
        quakefast.detect(obspy.Stream([obspy.Trace(np.arange(9000.0), header)]), **settings)


def test_the_loader_takes_any_columns(tmp_path):
    with pytest.raises(quakefast.UserError, match="finished run"):
        quakefast.load_run(tmp_path)
    (tmp_path / "results").mkdir()
    rows = "origin_time,station,phase,size\n2020-01-01T00:00:01.500000Z,12.10,NA,\n,12.20,P,2\n"
    (tmp_path / "results" / "events.csv").write_text(rows)
    events = quakefast.load_run(tmp_path).events
    assert list(events.iloc[0])[:3] == [pd.Timestamp("2020-01-01 00:00:01.5", tz="UTC"), "12.10", "NA"]
    assert events.isna().sum().to_dict() == {"origin_time": 1, "station": 0, "phase": 0, "size": 1}


def test_importing_the_package_imports_nothing_heavy():
    code = "import sys, quakefast; print(sorted({'numpy', 'pandas', 'obspy', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
