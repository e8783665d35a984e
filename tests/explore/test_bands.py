import numpy as np
import obspy
import pytest
import yaml

from quakefast import cli
from quakefast.settings import load_settings


def write_station(folder, station, hums_hz=(), hours=range(24), rate_hz=40):
    """Write two minutes of each hour of two days, with a spectrum that falls steeply, and hums in some hours."""
    random, stream = np.random.default_rng(len(station)), obspy.Stream()
    times_s = np.arange(120 * rate_hz) / rate_hz
    for hour in range(48):
        samples = np.cumsum(random.normal(0, 100, len(times_s))) + 3000 * np.sin(2 * np.pi * 0.2 * times_s)
        samples += sum(150 * np.sin(2 * np.pi * hum_hz * times_s) for hum_hz in hums_hz if hour % 24 in hours)
        header = {"network": "XX", "station": station, "channel": "BHZ", "sampling_rate": rate_hz}
        stream += obspy.Trace(samples.astype(np.int32), header | {"starttime": obspy.UTCDateTime(3600 * hour)})
    (folder / "waveforms").mkdir(exist_ok=True)
    stream.write(str(folder / "waveforms" / station), "MSEED")


def suggest(folder, capsys, more=""):
    (folder / "my.yaml").write_text(f"waveforms: waveforms\nband_hz: [2, 12]\n{more}")
    assert cli.main(["bands", "--configfile", str(folder / "my.yaml"), "--directory", str(folder)]) == 0
    return capsys.readouterr().out


def test_suggestions_avoid_planted_hums_and_can_be_pasted(tmp_path, capsys):
    write_station(tmp_path, "QUIET")
    write_station(tmp_path, "PUMP", [9.3], hours=range(9, 17))
    write_station(tmp_path, "LOW", [3.4, 15])
    printed = suggest(tmp_path, capsys)
    (tmp_path / "pasted.yaml").write_text(printed)
    overrides = load_settings([tmp_path / "my.yaml", tmp_path / "pasted.yaml"]).overrides
    assert sorted(overrides) == ["XX.LOW", "XX.PUMP"]
    assert overrides["XX.PUMP"].band_hz == (2, pytest.approx(8.8, abs=0.3))
    assert overrides["XX.LOW"].band_hz == (pytest.approx(3.9, abs=0.3), 12)
    assert "9.3 Hz in 33% of samples" in printed or "9.2 Hz in 33% of samples" in printed
    assert len(list((tmp_path / "results" / "bands").glob("XX.*.png"))) == 3
    assert yaml.safe_load(suggest(tmp_path, capsys, f"include: XX.PUMP\n{printed}")) is None


def test_a_band_full_of_hums_gets_advice_and_a_slow_channel_a_band_that_it_can_hold(tmp_path, capsys):
    write_station(tmp_path, "COMB", [4, 6, 8, 10])
    write_station(tmp_path, "SLOW", rate_hz=20)
    printed = suggest(tmp_path, capsys)
    assert yaml.safe_load(printed) == {"overrides": {"XX.SLOW": {"band_hz": [2, 9]}}}
    assert "Too little of the band is left" in printed


def write_swarm(folder, station, hum_hz):
    """Write an hour of ringing earthquakes every 12 to 30 s, whose spectrum has three sharp peaks."""
    random, times_s = np.random.default_rng(0), np.arange(3600 * 40) / 40
    ringing = sum(np.sin(2 * np.pi * hertz * times_s[:1600]) for hertz in (3.1, 5.5, 8.4))
    quake = (ringing + random.normal(0, 1, 1600)) * np.exp(-times_s[:1600] / 3)
    samples = random.normal(0, 20, len(times_s)) + 40 * np.sin(2 * np.pi * hum_hz * times_s)
    for start in np.cumsum(random.integers(12 * 40, 30 * 40, 300)):
        part = samples[start:][:1600]
        part += random.uniform(300, 1500) * quake[: len(part)]
    (folder / "waveforms").mkdir(exist_ok=True)
    header = {"network": "XX", "station": station, "channel": "BHZ", "sampling_rate": 40}
    obspy.Trace(samples.astype(np.int32), header).write(str(folder / "waveforms" / station), "MSEED")


def test_the_peaks_of_a_swarm_are_no_hums_and_a_hum_is_found_among_them(tmp_path, capsys):
    write_swarm(tmp_path, "SWARM", 0)
    write_swarm(tmp_path, "BOTH", 10.5)
    printed = suggest(tmp_path, capsys)
    assert "XX.SWARM: no hum in the band" in printed
    assert yaml.safe_load(printed) == {"overrides": {"XX.BOTH": {"band_hz": [2, pytest.approx(10.1, abs=0.2)]}}}
