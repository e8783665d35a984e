import json

import numpy as np
import pytest

from quakefast.errors import UserError
from quakefast.storage import workfile

FORMAT = workfile.Format("things", 3)
TABLE = np.arange(30, dtype=np.float32).reshape(10, 3)
RECORDS = np.array([(-(2**40), 1), (7, 255)], [("index", "<i8"), ("votes", "u1")])


@pytest.fixture
def path(tmp_path):
    with workfile.writing(tmp_path / "file", FORMAT) as file:
        for rows in TABLE[:0], TABLE[:4], np.asfortranarray(TABLE[4:]):
            file.append("table", rows)
        file.append("nothing", TABLE[:0])
        file.append("records", RECORDS)
        file.meta["station"] = "X.A"
    return tmp_path / "file"


def test_arrays_come_back_whole_or_by_ranges(path):
    file = workfile.Reader(path, FORMAT)
    assert (file.meta, file.rows("table"), file.read("nothing").shape) == ({"station": "X.A"}, 10, (0, 3))
    np.testing.assert_array_equal(file.read("records"), RECORDS, strict=True)
    for start, stop in (0, None), (3, 5), (8, 99), (5, 5), (50, 60):
        np.testing.assert_array_equal(file.read("table", start, stop), TABLE[start:stop], strict=True)


def test_a_file_cut_anywhere_is_refused_with_advice(path):
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(UserError, match=r"file is cut short.*\nDelete it"):
            workfile.Reader(path, FORMAT)


def test_a_file_cut_after_it_was_opened_is_refused(path):
    file = workfile.Reader(path, FORMAT)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(UserError, match="cut short"):
        file.read("table")


@pytest.mark.parametrize("form", [workfile.Format("things", 4), workfile.Format("others", 3)])
def test_another_version_or_kind_is_refused(path, form):
    with pytest.raises(UserError, match=f"holds things of version 3, not {form.kind} {form.version}"):
        workfile.Reader(path, form)


@pytest.mark.parametrize("damage", [b'"kind\xff', b"\0\0\0\0\0\0", b'"kine"'])
def test_a_damaged_description_is_refused(path, damage):
    path.write_bytes(path.read_bytes().replace(b'"kind"', damage))
    with pytest.raises(UserError, match="is damaged"):
        workfile.Reader(path, FORMAT)


@pytest.mark.parametrize(("name", "rows"), [("a", TABLE), ("b", TABLE[:, :2]), ("b", TABLE.astype(float))])
def test_rows_that_do_not_continue_the_last_array_are_refused(tmp_path, name, rows):
    with pytest.raises(ValueError, match="do not continue"), workfile.writing(tmp_path / "file", FORMAT) as file:
        file.append("a", TABLE)
        file.append("b", TABLE)
        file.append(name, rows)
    assert not list(tmp_path.iterdir())


def test_no_changed_bit_is_read_as_good(path):
    whole = path.read_bytes()
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        with pytest.raises(workfile.UnusableFile):
            workfile.Reader(path, FORMAT).read("table")


def test_only_reads_that_touch_a_damaged_block_fail(tmp_path):
    path, rows = tmp_path / "file", np.arange(50_000, dtype=np.int64)
    with workfile.writing(path, FORMAT) as file:
        for part in np.array_split(rows, 7):
            file.append("rows", part)
    with path.open("r+b") as file:
        file.seek(200_000)
        file.write(bytes(4))
    file = workfile.Reader(path, FORMAT)
    np.testing.assert_array_equal(file.read("rows", 5, 24_000), rows[5:24_000])
    np.testing.assert_array_equal(file.read("rows", 33_000), rows[33_000:])
    with pytest.raises(workfile.UnusableFile, match="between bytes 196,608 and 262,144"):
        file.read_into("rows", np.empty(1, np.int64), np.array([[30_000, 0, 1]]))


def test_a_file_of_the_first_release_which_has_no_checksums_is_read(tmp_path):
    arrays = {"table": {"dtype": "<f4", "row_shape": [3], "offset": 8, "rows": 10}}
    text = json.dumps({"kind": "things", "version": 3, "arrays": arrays, "meta": {}}).encode()
    (tmp_path / "old").write_bytes(b"QUAKEFST" + TABLE.tobytes() + text + len(text).to_bytes(8, "little") + b"QUAKEFST")
    np.testing.assert_array_equal(workfile.Reader(tmp_path / "old", FORMAT).read("table"), TABLE)
