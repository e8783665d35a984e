"""Time QuakeMigrate's detect stage for `benchmarks.kernels`. Its own interpreter runs this beside given.npz."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import pandas as pd
import quakemigrate
from pyproj import Proj
from quakemigrate.io import Archive
from quakemigrate.lut import LUT
from quakemigrate.signal import scan
from quakemigrate.signal.onsets import STALTAOnset

_RATE_HZ, _ONSET_HZ, _TIMESTEPS_S = 10, 50, (120, 300, 600)


class _Thinned(STALTAOnset):  # type: ignore[misc]
    """QuakeMigrate scans at the rate that it filters at, which the band would keep above 24 Hz. This spares it that."""

    def calculate_onsets(self, data: Any, timespan: None = None) -> tuple[Any, Any]:
        self.sampling_rate = _ONSET_HZ
        onsets, about = super().calculate_onsets(data, timespan)
        self.sampling_rate = about.sampling_rate = _RATE_HZ
        return np.ascontiguousarray(onsets[:, :: _ONSET_HZ // _RATE_HZ]), about


def _timed(function: Callable[..., Any], times_s: list[float]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        started, result = time.process_time(), function(*arguments)
        times_s.append(time.process_time() - started)
        return result

    return timed


def main() -> None:
    given, stacking_s = np.load("given.npz"), list[float]()
    names, travel_s = given["stations"].tolist(), given["travel_s"]
    # The table is a row of nodes that holds quakefast's travel times, so its coordinates mean nothing.
    maps = {"grid_proj": Proj(proj="tmerc", units="km"), "coord_proj": Proj(proj="longlat")}
    table = LUT(ll_corner=[0, 0, 0], ur_corner=[1, 1, 1], node_spacing=0.001, **maps)
    table.node_count, table.phases, table.station_data = (
        [len(travel_s), 1, 1],
        ["P", "S"],
        pd.DataFrame({"Name": names}),
    )
    for number, name in enumerate(names):
        table.traveltimes[name] = {phase: travel_s[:, number, row, None, None] for row, phase in enumerate("PS")}
    archive = Archive(str(given["waveforms"]), table.station_data, format="*.{station}.*")
    band = [*given["band_hz"].tolist(), 2]
    onset = _Thinned(position="centred", sampling_rate=_RATE_HZ, bandpass_filters={"P": band, "S": band})
    onset.sta_lta_windows = {"P": [0.4, 2.0], "S": [0.7, 2.0]}
    scan.migrate, scan.find_max_coa = _timed(scan.migrate, stacking_s), _timed(scan.find_max_coa, stacking_s)

    def detect(name: str, timestep_s: int, start_s: float, end_s: float) -> float:
        run = scan.QuakeScan(archive, table, onset, ".", name, timestep=timestep_s, threads=1)
        stacking_s.clear()
        started = time.process_time()
        run.detect(obspy.UTCDateTime(start_s), obspy.UTCDateTime(end_s))
        return time.process_time() - started

    start_s, end_s = given["span_s"].tolist()
    detect("warm", _TIMESTEPS_S[0], start_s, start_s + _TIMESTEPS_S[0])
    tried = {each: detect("trial", each, start_s, start_s + max(_TIMESTEPS_S)) for each in _TIMESTEPS_S}
    cpu_s = detect("whole", best := min(tried, key=tried.__getitem__), start_s, end_s)
    scores = obspy.read("whole/detect/scanmseed/*").select(station="COA").merge()[0]
    if scores.stats.sampling_rate != _RATE_HZ:
        raise SystemExit(f"This version of QuakeMigrate scanned at {scores.stats.sampling_rate} Hz, not {_RATE_HZ}.")
    np.savez("found.npz", score=scores.data, time_s=scores.times("timestamp"))
    result = {"version": quakemigrate.__version__, "whole_s": cpu_s, "kernel_s": sum(stacking_s)}
    tried_s = {f"timestep {each} s": value for each, value in tried.items()}
    Path("result.json").write_text(json.dumps(result | {"tried_s": tried_s, "chosen": f"timestep {best} s"}))


if __name__ == "__main__":
    main()
