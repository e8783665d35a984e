"""Compare the builds of the kernels with each other."""

import pytest

from quakefast.compute import vector


def same_on_every_path(compute):
    """Return whether `compute` gives an array of the same bytes on every vector path."""
    results = set()
    for path in vector.available_paths():
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(vector.VARIABLE, path)
            results.add(compute().tobytes())
    return len(results) == 1
