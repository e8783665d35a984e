import pytest

from quakefast.compute import vector
from quakefast.errors import UserError


@pytest.mark.parametrize(("has_avx2", "path"), [(True, "avx2"), (False, "portable")])
def test_the_fastest_path_is_the_default(monkeypatch, has_avx2, path):
    monkeypatch.delenv(vector.VARIABLE, raising=False)
    monkeypatch.setattr(vector, "has_avx2", lambda: has_avx2)
    assert vector.current_path() == path


def test_the_environment_chooses_the_build_that_is_loaded(vector_path):
    assert f"_hashing_{vector_path}." in vector.kernels("search._hashing").__file__


def test_a_path_that_the_processor_cannot_run_is_refused(monkeypatch):
    monkeypatch.setenv(vector.VARIABLE, "avx2")
    monkeypatch.setattr(vector, "has_avx2", lambda: False)
    with pytest.raises(UserError, match="runs only portable"):
        vector.kernels("search._hashing")
