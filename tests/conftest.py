import os
from pathlib import Path

import pytest

from quakefast.compute import vector

ROOT = Path(__file__).parent.parent


@pytest.fixture(params=vector.available_paths())
def vector_path(request, monkeypatch):
    """Run a test once on every build of the kernels that this processor can run."""
    monkeypatch.setenv(vector.VARIABLE, request.param)
    return request.param


@pytest.fixture(scope="session")
def shared_data():
    """The real waveforms, which are kept beside the checkout. CI must have them."""
    folder = (ROOT.parent / "shared" / "data").resolve()
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the real waveforms in ../shared/data are absent")
    return folder
