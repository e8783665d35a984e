"""A whole run on a small synthetic archive: its tables, its invariance and its messages."""

import re
import shutil
import subprocess
import sys
from datetime import timedelta

import pytest

from quakefast import synthetic
from quakefast.compute import vector
from tests.workflow.runs import ROOT, count_matched, read_rows, read_times, run_directly, snakemake, tables

STATIONS = ["BW.UH1", "BW.UH2"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    events = [synthetic.Event(offset_s, snr=12) for offset_s in (301.3, 1190.2, 2000.9, 3395.5)]
    synthetic.write_archive(folder, stations=STATIONS, duration_s=3600, events=events)
    return {"waveforms": folder, "band_hz": list(synthetic.BAND_HZ)}, [event.time().timestamp() for event in events]


def test_plain_snakemake_runs_from_a_checkout_after_editing_its_config(archive, tmp_path):
    settings, planted = archive
    shutil.copy(ROOT / "Snakefile", tmp_path)
    for folder in "workflow", "config":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    config = tmp_path / "config/config.yaml"
    config.write_text(re.sub(r"(?m)^waveforms:.*", f"waveforms: {settings['waveforms']}", config.read_text()))
    command = [sys.executable, "-m", "snakemake", "--cores", "48"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"{vector.current_path()} kernels" in done.stdout + done.stderr

    events, arrivals = (read_rows(tmp_path / "results" / name) for name in ("events.csv", "arrivals.csv"))
    assert count_matched(planted, read_times(tmp_path / "results/events.csv"), 5, 5) == len(events) == 4
    assert [event["time"] for event in events] == sorted(event["time"] for event in events)
    assert len({event["family"] for event in events}) == 1
    for event in events:
        own = [arrival for arrival in arrivals if arrival["event_id"] == event["event_id"]]
        assert sorted({arrival["station"] for arrival in own}) == STATIONS
        assert (event["n_stations"], event["time"]) == ("2", min(arrival["time"] for arrival in own))


def test_results_do_not_depend_on_partitions_budgets_cores_or_vector_path(archive, tmp_path):
    settings, _ = archive
    run_directly(tmp_path / "plain", settings)
    performance = {"partition": "20 minutes", "sort_memory_mb": 1, "search_memory_mb": 1}
    portable = {vector.VARIABLE: "portable"}
    snakemake(tmp_path / "cut", settings | {"performance": performance}, cores=3, environment=portable)
    assert len(list((tmp_path / "cut/work/pairs").rglob("*.qf"))) >= 6
    assert tables(tmp_path / "cut") == tables(tmp_path / "plain")


def test_a_single_channel_is_enough(archive, tmp_path):
    settings, planted = archive
    run_directly(tmp_path, settings | {"include": ["BW.UH1"]})
    found = read_times(tmp_path / "results/candidates.csv")
    assert count_matched(planted, found, 5, 5) == len(found) == 4


def test_start_and_end_leave_out_the_events_beyond_them(archive, tmp_path):
    settings, planted = archive
    start, end = (synthetic.START + timedelta(seconds=seconds) for seconds in (600, 3000))
    run_directly(tmp_path, settings | {"start": start, "end": end})
    found = read_times(tmp_path / "results/candidates.csv")
    assert count_matched(planted[1:3], found, 5, 5) == len(found) == 2


def test_noise_alone_gives_empty_tables_and_the_stage_at_which_nothing_was_left(tmp_path):
    synthetic.write_archive(tmp_path / "noise", stations=STATIONS, duration_s=1800, events=0)
    printed = snakemake(tmp_path / "run", {"waveforms": tmp_path / "noise", "band_hz": [2, 12]})
    assert "The search found no candidates. There were " in printed
    assert "but no pairs of events" in printed
    assert (tmp_path / "run/results/events.csv").read_text().startswith("event_id,time,score,n_stations,family")
    assert read_rows(tmp_path / "run/results/events.csv") == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bandhz": [2, 12]}, "band_hz"),
        ({"band_hz": [2, 30]}, "30 Hz is above what BW.UH1..SHZ records"),
        ({"waveforms": "empty"}, "there are no files in empty"),
        ({"start": "2031-01-01"}, "The archive runs from"),
        ({"network": {"min_stations": 3}}, "3 stations cannot agree"),
    ],
)
def test_a_bad_setting_or_an_empty_archive_stops_the_run_with_a_message(archive, tmp_path, change, message):
    (tmp_path / "empty").mkdir()
    printed = snakemake(tmp_path, archive[0] | change, succeeds=False)
    assert message in printed
    assert "Traceback" not in printed
    assert not (tmp_path / "logs").exists()
