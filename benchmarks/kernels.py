"""Time migration beside QuakeMigrate, and the matched filter beside EQcorrscan, on twelve stations of `ridgecrest`.

    python -m benchmarks.kernels RIDGECREST FOLDER [--quakemigrate PYTHON] [--eqcorrscan PYTHON]

Each PYTHON is an interpreter that has that program. The workflow's run is kept in FOLDER for later calls. The exit
status is 1 if the two sides do not find the same events. docs/performance.md says what is timed.
"""

import argparse
import json
import os
import shutil
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import find_peaks

from benchmarks.process import measure
from benchmarks.workflow import run_snakemake
from quakefast.errors import UserError
from quakefast.match.library import Library
from quakefast.match.matched_filter import MatchedFilter
from quakefast.onsets.detection import detect
from quakefast.onsets.migration import Migration
from quakefast.onsets.scene import Scene
from quakefast.onsets.volume import Limits, lay_out
from quakefast.pick.onsets import find_onsets
from quakefast.waveforms.grid import Floats, whole_rows
from quakefast.waveforms.records import Records

# With no more than twelve, every node and every template has all the stations, as the peers' do.
_STATIONS = "B918", "B921", "CCC", "CLC", "JRC2", "LRL", "SLA", "SRT", "TOW2", "WBM", "WNM", "WRC2"
_BAND_HZ, _TEMPLATES, _MARGIN_S = (2, 12), 300, 60
# A template is used if this share of its waves has any weight. EQcorrscan would pay for the empty ones.
_FILLED = 0.9
# The two sides agree if each lists this share of the other's strongest events. Those are taken so far apart, since
# QuakeMigrate's scores have side lobes for as long as a large earthquake's waves take to cross the grid.
_STRONGEST, _AGREEMENT, _LOBES_S = 40, 0.85, 30


class Case:
    def __init__(self, data: Path, folder: Path) -> None:
        self.data, self.folder, self.cpu_s = data, folder, Counter[str]()
        files = data / "stations.csv", data / "velocity.csv"
        settings = dict(zip(("stations", "velocity_model"), map(str, files), strict=True))
        rest = {"waveforms": str(data / "waveforms"), "band_hz": _BAND_HZ, "include": [f"*.{x}" for x in _STATIONS]}
        (run := folder / "run").mkdir(parents=True, exist_ok=True)
        run_snakemake(settings | rest, run, 1, "work/templates.qf")
        self.records = Records(sorted(run.glob("work/waveforms/*.qf")))
        self.library, self.grid = Library(run / "work/templates.qf"), self.records.grid
        vertical = [each.name for each in self.grid.components if each.name.endswith("Z")]
        self.scene = Scene(self.grid, run / "work/archive", *files, vertical, None)
        margin = whole_rows(self.grid.samples(_MARGIN_S))
        self.spans = [span for chunk in self.records.chunks for span in self.records.spans(chunk, margin)]

    @contextmanager
    def timed(self, *names: str) -> Iterator[None]:
        started = time.process_time()
        yield
        self.cpu_s.update(dict.fromkeys(names, time.process_time() - started))

    def peer(self, name: str, python: Path, **given: Any) -> tuple[dict[str, Any], Any]:
        shutil.rmtree(folder := self.folder / name, ignore_errors=True)
        folder.mkdir()
        np.savez(folder / "given.npz", **given)
        script = shutil.copy(Path(__file__).with_name(f"kernels_{name}.py"), folder)
        measure([python, script], folder / "log.txt")
        result = json.loads((folder / "result.json").read_text())
        tried = ", ".join(f"{setting}: {cpu_s:.1f} s" for setting, cpu_s in result["tried_s"].items())
        print(f"{name} {result['version']} runs with {result['chosen']}. On part of the data: {tried}.\n")
        return result, np.load(folder / "found.npz")

    def table(self, rows: list[tuple[str, float, str]]) -> None:
        print("| What is timed | Peer, CPU s | quakefast, CPU s | Ratio |\n| --- | --- | --- | --- |")
        for text, theirs, name in rows:
            print(f"| {text} | {theirs:.1f} | {self.cpu_s[name]:.2f} | {theirs / self.cpu_s[name]:.1f} |")


def migration(case: Case, python: Path) -> bool:
    grid, start_s, events = case.grid, case.spans[0][0] / case.grid.rate_hz, []
    volume = lay_out(sites := case.scene.sites(start_s), Limits(), grid.scale)
    for first, stop in case.spans:
        with case.timed("detect", "located"):
            onsets = find_onsets(case.scene.recorder.read(first / grid.rate_hz, (stop - first) / grid.rate_hz), 1)
        with case.timed("detect"):
            own = Migration(onsets, volume)
        with case.timed("stack", "detect"):
            own.scan()
        with case.timed("located"):
            found = detect(onsets, sites, grid.stations, Limits(), 0.05, 18)
        events += [(each.peak_s, each.score) for each in (found.events if found else [])]
    # QuakeMigrate needs data around what it scans, and whole timesteps.
    start_s = np.ceil(start_s) + 2 * _MARGIN_S
    span_s = start_s, start_s + (case.spans[-1][1] / grid.rate_hz - 2 * _MARGIN_S - start_s) // 600 * 600
    travel_s = np.take_along_axis(volume.travel_s, np.argsort(volume.station)[..., None], axis=1).astype(np.float64)
    given = {"stations": [each.split(".")[1] for each in grid.stations], "waveforms": str(case.data / "waveforms")}
    print(f"Migration: {len(travel_s):,} nodes, {2 * len(grid.stations)} onset functions, {np.ptp(span_s):.0f} s.")
    result, theirs = case.peer("quakemigrate", python, **given, travel_s=travel_s, span_s=span_s, band_hz=_BAND_HZ)
    case.table(
        [
            ("Stacking every node at every time", result["kernel_s"], "stack"),
            ("The detect stage: from the files to the best score at every time", result["whole_s"], "detect"),
            ("The same, against quakefast with its chance trials, picks and origins", result["whole_s"], "located"),
        ]
    )
    score = theirs["score"] - np.median(theirs["score"])
    peaks = find_peaks(score, 8 * 1.4826 * np.median(np.abs(score)), distance=20)[0]
    ours = np.array([each for each in events if span_s[0] < each[0] < span_s[1]])
    return _agree(ours, np.column_stack([theirs["time_s"][peaks], score[peaks]]), 2)


def matched_filter(case: Case, python: Path) -> bool:
    grid, every = case.grid, (case.library.template(number) for number in range(len(case.library.heads)))
    channels = np.repeat(np.arange(len(grid.components)), 2)
    whole = [x for x in every if np.array_equal(np.sort(x.layout.waves["channel"]), channels)]
    whole = [each for each in whole if each.stack.waves.any(axis=1).mean() >= _FILLED]
    templates, ours = list(islice(cycle(whole), _TEMPLATES)), []
    with case.timed("scan", "weighed", "chance"):
        search = MatchedFilter(templates, grid, one_is_enough=False)
    for span in case.spans:
        first, white = search.read(case.records, *span)
        with case.timed("scan"):
            search.peaks(white)
        with case.timed("weighed", "chance"):
            found = search.matches(white)
        with case.timed("chance"):
            search.chance(white, found, np.zeros(_TEMPLATES, np.bool_), np.ones(len(white.live), np.bool_))
        ours.append(np.column_stack([(first + found["zero"]) / grid.rate_hz, found["score"]]))
    first, white = search.read(case.records, case.spans[0][0], case.spans[-1][1])
    starts = np.array([each.layout.start for each in templates])
    print(f"Matched filter: {_TEMPLATES} templates ({len(whole)} distinct) of {len(channels)} waves,", end=" ")
    print(f"{white.level.shape[1] / grid.rate_hz:.0f} s.")
    given = {"waves": [x.stack.waves for x in templates], "channel": [x.layout.waves["channel"] for x in templates]}
    result, theirs = case.peer("eqcorrscan", python, **given, start=starts, level=white.level, rate_hz=grid.rate_hz)
    case.table(
        [
            ("Correlations at all lags, and their peaks", result["whole_s"], "scan"),
            ("The same, against quakefast with each peak weighed by station", result["whole_s"], "weighed"),
            ("The same, against quakefast with its chance trials too", result["whole_s"], "chance"),
        ]
    )
    times_s = (first + theirs["sample"] - starts.min(axis=1)[theirs["template"].astype(np.int64)]) / grid.rate_hz
    matches = np.concatenate(ours)
    return _agree(matches[matches[:, 1] >= 7], np.column_stack([times_s, theirs["score"]]), 0.5)


def _apart(events: Floats, apart_s: float) -> Floats:
    """Keep each (time, score) that is not close to a higher one that is kept, the highest first."""
    kept = np.empty((0, 2))
    for each in events[np.argsort(-events[:, 1])]:
        if not np.any(np.abs(kept[:, 0] - each[0]) < apart_s):
            kept = np.vstack([kept, each])
    return kept


def _agree(ours: Floats, theirs: Floats, within_s: float) -> bool:
    """Events are rows of time and score."""
    ours, theirs, shown = _apart(ours, 2), _apart(theirs, 2), []
    for one, other in (ours, theirs), (theirs, ours):
        off_s = np.abs(_apart(one, _LOBES_S)[:_STRONGEST, :1] - other[:, 0]).min(axis=1, initial=np.inf)
        shown.append(int(np.count_nonzero(off_s <= within_s)))
    print(
        f"\nquakefast finds {len(ours)} events and the peer {len(theirs)}. Within {within_s} s, the peer has", end=" "
    )
    print(f"{shown[0]} of quakefast's strongest {_STRONGEST}, and quakefast has {shown[1]} of the peer's.\n")
    return min(shown) >= _AGREEMENT * _STRONGEST


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("ridgecrest", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quakemigrate", type=Path, metavar="PYTHON")
    parser.add_argument("--eqcorrscan", type=Path, metavar="PYTHON")
    given = parser.parse_args()
    # Not resolved: a virtual environment's Python is a link, and works only under its own name.
    peers = [
        (run, x.absolute()) for run, x in ((migration, given.quakemigrate), (matched_filter, given.eqcorrscan)) if x
    ]
    if not peers:
        parser.error("give --quakemigrate, --eqcorrscan or both")
    for path in given.ridgecrest / "waveforms", *(python for _, python in peers):
        if not path.exists():
            parser.error(f"{path} does not exist")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    try:
        case = Case(given.ridgecrest.resolve(), given.folder.resolve())
        agreed = [run(case, python) for run, python in peers]
    except UserError as error:
        sys.exit(str(error))
    return int(not all(agreed))


if __name__ == "__main__":
    sys.exit(main())
