"""Hand the exports to the libraries that they are for, in the environment that `make test-exports` makes."""

import json
import os
import subprocess

import pytest

from quakefast import synthetic
from tests.workflow.runs import ROOT


def test_the_exports_are_read_back_without_quakefast(run):
    if not (python := os.environ.get("QUAKEFAST_READBACK_PYTHON")):
        pytest.skip("EQcorrscan and SeisBench are too heavy for `make test`: run `make test-exports`")
    facts = {
        "start": synthetic.START.isoformat(),
        "band_hz": synthetic.BAND_HZ,
        "arrivals_s": list(run.arrivals_s["BW.UH3"]),
    }
    (run.folder / "facts.json").write_text(json.dumps(facts))
    command = [
        python,
        "-m",
        "pytest",
        "--noconftest",
        "-p",
        "no:cacheprovider",
        ROOT / "tests/readback/read_exports.py",
    ]
    done = subprocess.run(command, cwd=run.folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout
