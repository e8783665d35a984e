"""Digests of what each stage is given and gives on one small archive. `make revisions` records them."""

import contextlib
import hashlib
import json
import os
import platform
import sys
import tarfile
import tempfile
from collections import defaultdict
from datetime import timedelta
from pathlib import Path

import h5py
import numpy as np
import scipy

from quakefast import job, synthetic
from quakefast.storage import blocks
from quakefast.storage.stamps import digest
from tests.workflow.runs import calls_of

RECORD = Path(__file__).with_suffix(".json")
# Floating-point results may differ in their last bits under others.
LIBRARIES = f"{platform.machine()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
_STATIONS = {"BW.UH1": (48.081, 11.636), "BW.UH2": (48.058, 11.682), "BW.UH3": (48.031, 11.637)}
_ON_REQUEST = "relocated", "quakeml", "relocation", "nonlinloc", "mseed", "sac", "eqcorrscan", "seisbench"
# It holds the folder's name and the versions.
_UNREPEATABLE = {"provenance"}


def measure(folder):
    """Return each stage's revision, and digests of what it was given and of what it gave."""
    offsets_s = 100.0, 333.3, 610.7, 905.1
    events = [synthetic.Event(offset_s, snr) for offset_s, snr in zip(offsets_s, (40, 20, 10, 80), strict=True)]
    synthetic.write_archive(folder / "waveforms", stations=list(_STATIONS), events=events)
    for path in (folder / "waveforms").iterdir():
        os.utime(path, (1e9, 1e9))
    (folder / "stations.csv").write_text("sta,lat,lon\n" + "".join(f"{n},{a},{o}\n" for n, (a, o) in _STATIONS.items()))
    origins = (synthetic.START + timedelta(seconds=offset_s - 1) for offset_s in offsets_s[:2])
    (folder / "catalog.csv").write_text("time,lat,lon,depth,mag\n" + "".join(f"{t},48.05,11.65,3,1\n" for t in origins))
    settings = {"waveforms": "waveforms", "band_hz": synthetic.BAND_HZ}
    settings |= {"stations": "stations.csv", "catalog": "catalog.csv"}
    lists = [f"results/stations/BW.UH1/{name}.csv" for name in ("pairs", "clusters")]

    archive, revisions, given, gave = _content(folder / "waveforms"), {}, defaultdict(list), defaultdict(list)
    for call, threads in calls_of(folder, settings, "all", *_ON_REQUEST, *lists):
        if call.stage not in _UNREPEATABLE:
            with contextlib.chdir(folder):
                job.run(call, threads)
                inputs = {name: [_content(Path(each)) for each in files] for name, files in call.inputs.items()}
                revisions[call.stage] = call.revision
                given[call.stage].append(digest([archive, call.settings, call.arguments, inputs]))
                gave[call.stage].extend(_content(Path(each)) for each in call.files)
    return {
        stage: {
            "revision": revisions[stage],
            "given": digest(sorted(given[stage])),
            "gave": digest(sorted(gave[stage])),
        }
        for stage in sorted(revisions)
    }


def unraised(recorded, now):
    """Return the stages that give something else from the same inputs, under the same revision."""
    return [
        stage
        for stage, new in now.items()
        if (old := recorded.get(stage)) and old != new and old | {"gave": None} == new | {"gave": None}
    ]


def _content(path):
    """Archives of files hold the times at which they were written."""
    if path.is_dir():
        return digest({each.name: _content(each) for each in path.iterdir()})
    if path.suffix == ".tgz":
        with tarfile.open(path) as tar:
            parts = [tar.extractfile(each).read() for each in tar if each.isfile() and not each.name.endswith(".xml")]
    elif path.suffix == ".hdf5":
        with h5py.File(path) as file:
            parts = [each[()].tobytes() for each in file.get("data", {}).values()]
    elif path.suffix == ".qf":
        description = blocks.describe(path)
        parts = [path.read_bytes()[: description["checked_bytes"]], digest(description).encode()]
    else:
        parts = [path.read_bytes()]
    return hashlib.sha256(b"".join(sorted(parts))).hexdigest()


def main():
    with tempfile.TemporaryDirectory() as folder:
        now = measure(Path(folder))
    recorded = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    if recorded.get("libraries") == LIBRARIES and (stages := unraised(recorded, now)):
        sys.exit(f"Raise the revision of {', '.join(stages)} in workflow/rules/ first: the output has changed.")
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in ({"libraries": LIBRARIES} | now).items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
