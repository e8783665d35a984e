from datetime import timedelta

import pytest

from quakefast import synthetic
from quakefast.cli import main
from quakefast.planning.jobs import statistics
from quakefast.planning.startup import plan_run
from quakefast.settings import load_settings


def write(folder, station, hours, duration_s=3600):
    for hour in hours:
        start = synthetic.START + timedelta(hours=hour)
        synthetic.write_archive(folder, stations=[station], start=start, duration_s=duration_s, events=0)


def statistics_specs(folder):
    plan = plan_run(load_settings([folder / "config/config.yaml"]), folder)
    return {(name,): (job.arguments, job.waveforms) for name in plan.channel for job in [statistics(plan, name)]}


def test_the_pins_hold_for_stations_that_closed_opened_late_or_lag_behind(tmp_path):
    hours = {"XX.LIVE": range(8), "XX.LAGS": range(6), "XX.SHUT": range(1), "XX.NEW": range(7, 8)}
    for station, recorded in hours.items():
        write(tmp_path / "données", station, recorded)
    assert main(["init", str(tmp_path / "données"), "-d", str(tmp_path / "run")]) == 0
    before = statistics_specs(tmp_path / "run")
    for station in "XX.LIVE", "XX.LAGS", "XX.NEW":
        write(tmp_path / "données", station, [hours[station].stop])
    assert statistics_specs(tmp_path / "run") == before


def test_a_record_of_a_few_seconds_is_left_unpinned(tmp_path):
    write(tmp_path / "w", "XX.A", [0], duration_s=30)
    assert main(["init", str(tmp_path / "w"), "-d", str(tmp_path)]) == 0
    assert load_settings([tmp_path / "config/config.yaml"]).statistics.end is None


def test_the_example_may_be_replaced_but_not_a_users_settings(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "w", "XX.A", [0])
    assert main(["init"]) == main(["init", "w", "--band", "3", "9"]) == 0
    assert main(["init", "w"]) == 1
    assert "is there already" in capsys.readouterr().err
    assert load_settings([tmp_path / "config/config.yaml"]).band_hz == (3, 9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "nothing is at"),
        (["w", "--band", "9", "3"], "--band: "),
        (["w", "--band", "2", "40"], "above what"),
    ],
)
def test_a_mistake_is_explained_and_writes_no_settings(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "w", "XX.A", [0], duration_s=600)
    assert main(["init", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "config").exists()
