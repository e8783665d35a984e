import pytest

from quakefast.storage.atomic import replacing


def test_a_file_appears_only_once_it_is_whole(tmp_path):
    path = tmp_path / "new" / "folder" / "file"
    with replacing(path) as partial:
        partial.write_text("whole")
        assert not path.exists()
    assert (path.read_text(), list(path.parent.iterdir())) == ("whole", [path])


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
