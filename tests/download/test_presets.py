"""The presets of the paper's studies. Their service is always replaced by the one on loopback."""

import contextlib
import re

import obspy
import pytest
from obspy.clients.fdsn.header import URL_MAPPINGS

from quakefast import synthetic
from quakefast.download.fetching import download
from quakefast.planning.channels import make_geometry
from quakefast.settings import load_settings
from tests.workflow.reruns import start
from tests.workflow.runs import ROOT, count_matched, read_times, run_directly, write_settings

NEW_ZEALAND, DIABLO_CANYON = PRESETS = [
    ROOT / f"config/presets/{name}.yaml" for name in ("new-zealand", "diablo-canyon")
]


@pytest.mark.parametrize("preset", PRESETS, ids=lambda path: path.stem)
def test_every_value_says_where_it_comes_from(preset):
    values = [line for line in preset.read_text().splitlines() if re.match(r" *(\w+: +\S|channels:)", line)]
    assert len(values) > 15
    assert [line for line in values if not re.search(r"# (paper|chosen)\b", line)] == []
    assert load_settings([preset]).fdsn.service in URL_MAPPINGS


def test_chosen_values_give_the_sizes_that_the_paper_states():
    assert 2 * make_geometry(load_settings([NEW_ZEALAND])).coefficients == 8192
    assert make_geometry(load_settings([DIABLO_CANYON])).span_ns == 15e9


@pytest.mark.parametrize(("preset", "code"), [(NEW_ZEALAND, "HHZ"), (DIABLO_CANYON, "EHZ")], ids=["nz", "diablo"])
def test_a_preset_downloads_its_stations_and_finds_their_earthquakes(preset, code, server, tmp_path):
    given = load_settings([preset])
    stations = [".".join(pattern.split(".")[:2]) for pattern in given.fdsn.channels]
    events = [synthetic.Event(offset_s, snr=30) for offset_s in (200.0, 600.0)]
    synthetic.write_archive(tmp_path / "held", stations=stations, duration_s=900, start=given.start, events=events)
    for number, path in enumerate(sorted((tmp_path / "held").iterdir())):
        (trace,) = obspy.read(path)
        # One waveform at one instant everywhere would be a glitch.
        trace.stats.channel, trace.stats.starttime = code, trace.stats.starttime + 0.7 * number
        server.stream.append(trace)
    local = {"fdsn": {"service": server.url}, "end": f"{given.start:%Y-%m}-02"}
    files = [preset, write_settings(tmp_path, local)]

    def dry_run(*targets):
        return start(*targets, "--dry-run", "--directory", tmp_path, "--configfile", *files)

    assert "rule download:" in dry_run("download")
    assert server.asked == []
    with contextlib.chdir(tmp_path):
        download(load_settings(files))
        assert len(server.asked) == len(stations)
        assert re.search(r"rule search:.*rule paper_events:\n.*input: [^\n]*results/events.csv", dry_run("paper"), re.S)
        run_directly(tmp_path, load_settings(files).model_dump(mode="json"), "associate")
    planted = [event.time(given.start).timestamp() for event in events]
    assert count_matched(planted, read_times(tmp_path / "results/candidates.csv"), 20, 20) == 2
