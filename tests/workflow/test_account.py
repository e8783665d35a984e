"""Hostile names and the account of the data, through Snakemake itself."""

import re

import obspy
from pymseed import DataEncoding, MS3Record

from quakefast import synthetic
from tests.archive.archives import write
from tests.workflow.runs import count_matched, read_rows, read_times, run_directly, snakemake

EVENTS = [synthetic.Event(offset_s, snr=12) for offset_s in (101.3, 490.2, 900.9)]
NAMES = ["FDSN:-rf_{x}'\"$(touch made);`é` __S_H_Z", "FDSN:=1+1_../../../up_/_S_H_Z"]


def write_stations(folder):
    synthetic.write_archive(folder, stations=["BW.UH1", "BW.UH2"], duration_s=1200, events=EVENTS)
    return sorted(folder.iterdir())


def test_names_stay_names_and_the_account_follows_the_archive(tmp_path):
    run = tmp_path / "run"
    for number, (path, name) in enumerate(zip(write_stations(tmp_path / "plain"), NAMES, strict=True)):
        (trace,) = obspy.read(path)
        record = MS3Record(reclen=512, encoding=DataEncoding.INT32)
        record.sourceid, record.starttime, record.samprate = name, trace.stats.starttime.ns, trace.stats.sampling_rate
        write(run / "=data {a} 'b'" / f"-{number}", map(bytes, record.generate(trace.data, "i")))
    settings = {"waveforms": "=data {a} 'b'", "band_hz": [2, 12]}
    before = set(tmp_path.rglob("*"))
    assert "See results/skipped.csv" not in snakemake(run, settings, "results/candidates.csv")

    made = {path.relative_to(run).parts[0] for path in set(tmp_path.rglob("*")) - before}
    assert made == {"settings.yaml", "work", "results", "logs", ".snakemake"}
    planted = [event.time().timestamp() for event in EVENTS]
    assert count_matched(planted, read_times(run / "results/candidates.csv"), 5, 5) == 3
    names = [row["channel"] for row in read_rows(run / "results/channels.csv")]
    assert len(names) == 2
    assert all(re.fullmatch(r"_[\w+.-]+", name, re.ASCII) for name in names)
    assert "Nothing to be done" in snakemake(run, settings, "results/candidates.csv")

    # A name that is not UTF-8.
    write(run / "=data {a} 'b'" / "notes\udce9", [])
    stamp = (run / "work/candidates.qf").stat().st_mtime_ns
    assert "quakefast: 1 file skipped. See results/skipped.csv" in snakemake(run, settings, "results/candidates.csv")
    expected = {"path": "./=data {a} 'b'/notes\\udce9", "channel": "", "reason": "an empty file"}
    assert read_rows(run / "results/skipped.csv") == [expected]
    assert (run / "work/candidates.qf").stat().st_mtime_ns == stamp


def test_a_corner_just_below_the_nyquist_frequency_works(tmp_path):
    write_stations(tmp_path / "data")
    run_directly(tmp_path, {"waveforms": tmp_path / "data", "band_hz": [2, 24.9]}, "associate")
    found = read_times(tmp_path / "results/candidates.csv")
    assert count_matched([event.time().timestamp() for event in EVENTS], found, 5, 5) == len(found) == 3


def test_each_glitch_that_is_cut_is_listed_once_wherever_the_partitions_meet(tmp_path):
    path = write_stations(tmp_path / "data")[0]
    (trace,) = obspy.read(path)
    trace.data[[round(seconds * trace.stats.sampling_rate) for seconds in (300, 600)]] += 10**6
    trace.write(path, "MSEED")
    settings = {"waveforms": tmp_path / "data", "band_hz": [2, 12], "performance": {"partition": "10 minutes"}}
    run_directly(tmp_path, settings, "availability")
    cuts = read_rows(tmp_path / "results/cuts.csv")
    assert [row["channel"] for row in cuts] == [trace.id] * 2
    for row, seconds in zip(cuts, (300, 600), strict=True):
        assert 0 < trace.stats.starttime + seconds - obspy.UTCDateTime(row["time"]) < float(row["duration_s"]) < 2
