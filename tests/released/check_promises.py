"""What the last release offered still works, and what it stored still opens. `make test-released` runs this."""

import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from datetime import datetime

import pytest

import quakefast
from quakefast import synthetic
from quakefast.provenance.comparison import read_record
from quakefast.settings import load_settings
from tests.workflow.runs import ROOT, read_rows, read_times

RELEASE = "5865a85"
STATIONS = {"BW.UH1": (48.081, 11.636), "BW.UH2": (48.058, 11.682), "BW.UH3": (48.031, 11.637)}
OFFSETS_S = 100.0, 333.3, 610.7, 905.1
EXPORTS = "quakeml", "relocation", "mseed", "sac", "eqcorrscan", "seisbench"
LISTS = "results/stations/BW.UH1/pairs.csv", "results/stations/BW.UH1/clusters.csv"
OFFERED = """
import inspect, json, quakefast
from quakefast.settings import Settings

def settings(model):
    for name, field in model.model_fields.items():
        inner = hasattr(field.annotation, "model_fields")
        yield from (f"{name}.{each}" for each in settings(field.annotation)) if inner else [name]

named = {name: getattr(quakefast, name) for name in quakefast.__all__}
functions = {name: named[name] for name in ("detect", "load_run", "Run")}
print(json.dumps({
    "names": [*named, *(f"Run.{name}" for name in dir(quakefast.Run) if not name.startswith("_"))],
    "arguments": [f"{name}({each})" for name, one in functions.items() for each in inspect.signature(one).parameters],
    "settings": list(settings(Settings)),
}))
"""


def python(*words, code=None, cwd=None):
    """Run today's code, or that in the folder `code`, and return all that it printed."""
    environment = os.environ | ({"PYTHONPATH": str(code / "fastcore")} if code else {})
    command = [sys.executable, "-P", *map(str, words)]
    done = subprocess.run(
        command, cwd=cwd, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def released():
    """The release, from the repository's history, with its kernels built. It is kept for the next time."""
    folder = ROOT / "build" / f"released-{RELEASE}"
    if not (folder / "built").exists():
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["git", "archive", f"--output={folder / 'source.tar'}", RELEASE], cwd=ROOT, check=True)
        with tarfile.open(folder / "source.tar") as source:
            source.extractall(folder, filter="data")
        python("setup.py", "--quiet", "build_ext", "--inplace", cwd=folder)
        python("-m", "compileall", "-q", "fastcore", cwd=folder)
        (folder / "built").touch()
    assert python("-c", "import quakefast; print(quakefast.__file__)", code=folder).startswith(str(folder))
    return folder


@pytest.fixture(scope="module")
def stored(released, tmp_path_factory):
    """A run of the release with the settings that its `init` wrote, every export, and the second event marked noise."""
    folder = tmp_path_factory.mktemp("stored")
    events = [synthetic.Event(offset_s, snr=30) for offset_s in OFFSETS_S]
    synthetic.write_archive(folder / "waveforms", stations=list(STATIONS), events=events)
    (folder / "stations.csv").write_text("sta,lat,lon\n" + "".join(f"{n},{a},{o}\n" for n, (a, o) in STATIONS.items()))
    (folder / "catalog.csv").write_text(f"time,lat,lon,depth,mag\n{events[0].time()},48.05,11.65,3,1\n")

    def command(*words):
        python("-m", "quakefast", *words, code=released, cwd=folder)

    command("init", "waveforms", "--band", *synthetic.BAND_HZ, "--stations", "stations.csv")
    with (folder / "config/config.yaml").open("a") as file:
        file.write("\ncatalog: catalog.csv\n")
    command("run", "--cores=2", "results/events.csv")
    (folder / "review.csv").write_text(f"time,verdict\n{read_rows(folder / 'results/events.csv')[1]['time']},noise\n")
    command("run", "--cores=2", "all", *EXPORTS, *LISTS)
    assert len(read_rows(folder / "results/events.csv")) == len(OFFSETS_S) - 1
    return folder


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "run")


def test_every_public_name_argument_and_setting_is_still_there(released):
    then, now = (json.loads(python("-c", OFFERED, code=code)) for code in (released, None))
    assert {kind: set(names) - set(now[kind]) for kind, names in then.items()} == {kind: set() for kind in then}


def test_every_command_and_flag_is_still_there(released):
    commands = re.search(r"\{(.*?)\}", python("-m", "quakefast", "--help", code=released))[1].split(",")
    assert "run" in commands
    for command in commands:
        helps = (python("-m", "quakefast", command, "--help", code=code) for code in (released, None))
        then, now = (set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text)) for text in helps)
        assert then <= now, command


def test_the_settings_files_of_the_release_are_read(released):
    example = released / "config/config.yaml"
    for files in [example], *([example, preset] for preset in (released / "config/presets").iterdir()):
        assert load_settings(files).band_hz


def test_an_old_folder_opens_as_it_is(folder):
    rows = read_rows(folder / "results/events.csv")
    run = quakefast.load_run(folder)
    assert [time.timestamp() for time in run.events.time] == read_times(folder / "results/events.csv")
    assert run.tables.keys() == {path.stem for path in (folder / "results").glob("*.csv")}
    assert read_record(folder / "results/provenance.json")["results"]
    python("-m", "quakefast", "plot", rows[0]["event_id"], "--output", "event.png", cwd=folder)
    assert (folder / "event.png").read_bytes().startswith(b"\x89PNG")
    printed = python("-m", "quakefast", "query", rows[0]["time"], cwd=folder)
    found = [
        datetime.fromisoformat(f"{text}Z").timestamp() for text in re.findall(r"\d{4}-\d\d-\d\dT[\d:]{8}", printed)
    ]
    assert any(abs(time - run.events.time.iloc[-1].timestamp()) < 15 for time in found), printed


def test_a_run_finishes_in_an_old_folder_with_its_review_and_every_file_and_column(stored, folder):
    printed = python("-m", "quakefast", "run", "--cores=2", "all", *EXPORTS, *LISTS, cwd=folder)
    assert re.search(r"out of date.* fingerprint.*made by an earlier version", printed)
    for old in (path for path in (stored / "results").rglob("*") if path.parent.name not in ("mseed", "sac")):
        new = folder / old.relative_to(stored)
        assert new.stat().st_mtime_ns > old.stat().st_mtime_ns or new.is_dir(), new
        if old.suffix == ".csv":
            then, now = (set(path.read_text().partition("\n")[0].split(",")) for path in (old, new))
            assert then <= now, new

    assert (folder / "review.csv").read_bytes() == (stored / "review.csv").read_bytes()
    for table in "events", "rejected":
        then, now = (read_times(each / f"results/{table}.csv") for each in (stored, folder))
        assert now == pytest.approx(then, abs=3), table
    assert "Nothing to be done" in python("-m", "quakefast", "run", "--cores=2", cwd=folder)
    assert "rule paper:" in python("-m", "quakefast", "run", "--dry-run", "paper", cwd=folder)
