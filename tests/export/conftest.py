"""Two runs whose catalogues are written by hand, so that every arrival is known to the microsecond."""

import contextlib
import json
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from quakefast import job, synthetic
from tests.export import located as patch
from tests.export.tables import write_catalogue
from tests.workflow.runs import calls_of, write_settings

STATIONS = {"BW.UH1": (48.081, 11.636), "BW.UH2": (48.058, 11.682), "BW.UH3": (48.031, 11.637)}
OFFSETS_S = [100.0, 333.3, 610.7, 905.1, 1050.45]
SNRS = [40, 20, 10, 20, 80]
TRAVEL_S = 1.0
# When the recordings' waves come, after the first of them.
PHASES_S = {("BW.UH1", "P"): 0.18, ("BW.UH2", "P"): 0.09, ("BW.UH3", "P"): 0.0, ("BW.UH3", "S"): 1.18}
EXPORTS = "quakeml", "differences", "relocation", "nonlinloc", "mseed", "sac", "eqcorrscan", "seisbench"
FINAL = "magnitudes", "catalogue", "known"


_CALLS = {}


def export(folder, *stages):
    """Run only these stages. Their paths are relative, so a copy with the same settings shares the calls."""
    if (settings := (folder / "settings.yaml").read_text()) not in _CALLS:
        targets = (*EXPORTS, "relocated") if "waveforms" in stages else stages
        _CALLS[settings] = list(calls_of(folder, json.loads(settings), *targets))
    with contextlib.chdir(folder):
        for call, threads in _CALLS[settings]:
            if call.stage in stages:
                job.run(call, threads)


def finish(folder, settings, *stages):
    for name in "candidates", "glitches":
        (folder / "results").mkdir(exist_ok=True)
        (folder / "results" / f"{name}.csv").write_text("time\n")
    write_settings(folder, settings)
    export(folder, "statistics", "fingerprint", "waveforms", *FINAL, *stages)


@pytest.fixture(scope="package")
def run(tmp_path_factory):
    """Real recordings in noise, with no origins of their own: all that is known of places comes from a catalogue."""
    folder = tmp_path_factory.mktemp("export")
    # Each event reaches each station a little early or late, as if it had moved.
    late_s = dict(zip(STATIONS, np.random.default_rng(1).uniform(-0.015, 0.015, (3, len(SNRS))), strict=True))
    for station, delays_s in late_s.items():
        events = [synthetic.Event(*each) for each in zip(OFFSETS_S + delays_s, SNRS, strict=True)]
        synthetic.write_archive(folder / "waveforms", stations=[station], events=events)
    origins = [synthetic.START + timedelta(seconds=offset_s - TRAVEL_S) for offset_s in OFFSETS_S]
    (folder / "stations.csv").write_text("sta,lat,lon\n" + "".join(f"{n},{a},{o}\n" for n, (a, o) in STATIONS.items()))
    (folder / "catalog.csv").write_text(
        "id,time,lat,lon,depth,mag\n"
        "before,2019-12-31T23:00:00,48,11.6,3,1\n"
        f"=1+1,{origins[0]},48.05,11.65,3.5,1.5\n"
        f"second,{origins[1]},48.05,11.65,3.5,\n"
        "lost,2020-01-01T00:13:00,48.031,11.637,4,0.2\n"
    )
    write_catalogue(
        folder,
        [
            {"time": at_s, "score": snr, "relative_magnitude": np.log10(snr / 20)}
            for at_s, snr in zip(OFFSETS_S, SNRS, strict=True)
        ],
        [
            {"event_id": number, "station": station, "phase": phase, "time": at_s + after_s}
            for number, at_s in enumerate(OFFSETS_S, 1)
            for (station, phase), after_s in PHASES_S.items()
        ],
    )
    settings = {"waveforms": "waveforms", "band_hz": synthetic.BAND_HZ}
    settings |= {"stations": "stations.csv", "catalog": "catalog.csv"}
    finish(folder, settings, *EXPORTS)
    return SimpleNamespace(
        folder=folder,
        settings=settings,
        results=folder / "results",
        exports=folder / "results" / "export",
        arrivals_s={station: OFFSETS_S + delays_s for station, delays_s in late_s.items()},
        origins=origins,
        export=export,
        stages=EXPORTS,
    )


@pytest.fixture(scope="package")
def located(tmp_path_factory):
    folder = tmp_path_factory.mktemp("located")
    settings = patch.write(folder)
    finish(folder, settings, "differences", "relocated", "relocation", "quakeml", "nonlinloc", "sac")
    return SimpleNamespace(
        folder=folder, settings=settings, results=folder / "results", exports=folder / "results/export", export=export
    )
