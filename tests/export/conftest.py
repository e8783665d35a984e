"""One run, on earthquakes whose arrival at each station is known to the microsecond, with every export made."""

import json
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from quakefast import synthetic
from tests.workflow.runs import run_directly

STATIONS = {"BW.UH1": (48.081, 11.636), "BW.UH2": (48.058, 11.682), "BW.UH3": (48.031, 11.637)}
OFFSETS_S = [100.0, 333.3, 610.7, 905.1, 1050.45]
SNRS = [40, 20, 10, 20, 80]
TRAVEL_S = 1.0
EXPORTS = "quakeml", "relocation", "mseed", "sac", "eqcorrscan", "seisbench"


def export(folder, *stages):
    run_directly(folder, json.loads((folder / "settings.yaml").read_text()), *stages, only=True)


@pytest.fixture(scope="package")
def run(tmp_path_factory):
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
    settings = {"waveforms": "waveforms", "band_hz": synthetic.BAND_HZ}
    settings |= {"stations": "stations.csv", "catalog": "catalog.csv"}
    run_directly(folder, settings)
    export(folder, *EXPORTS)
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
