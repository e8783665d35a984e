from datetime import UTC, datetime

import pytest

from quakefast.errors import UserError
from quakefast.inputs.tables import read_table

CLEAN = "code,time,depth\nNA,2020-01-13,1.125\n0012,2020-01-14,-2\n"
SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "title and blank rows": 'The code time depth table\n"2020,,\n\n' + CLEAN.replace("\n", "\n,,\n\n"),
    "other headings": CLEAN.replace("code,time,depth", " CODE , Origin_Time ,Depth [km]"),
    "units row": CLEAN.replace("depth\n", "depth\n,UTC,(km)\n"),
    "repeated header and a comment": CLEAN.replace("0012", "code,time,depth\n# checked\n0012"),
    "protected code": CLEAN.replace("0012", '="0012"'),
    "unused column in a code page": 'code,time,depth,x\nNA,2020-01-13,1.125,"é,\n"\n0012,14/1/2020,-2'.encode("cp1252"),
}


def read(tmp_path, text):
    (tmp_path / "table.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    rows = read_table(tmp_path / "table.csv", {"code": (), "time": ("origin time",), "depth": ()})
    return [(row.text("code"), row.time("time"), row.number("depth")) for row in rows]


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_the_way_a_table_is_saved_changes_nothing(tmp_path, text):
    assert read(tmp_path, text) == [
        ("NA", datetime(2020, 1, 13, tzinfo=UTC), 1.125),
        ("0012", datetime(2020, 1, 14, tzinfo=UTC), -2),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (CLEAN.replace("depth", "height"), "no column headed depth"),
        (CLEAN.replace("depth", "depth,Depth"), "columns 3 and 4 both give depth"),
        (CLEAN.replace("1.125", "1,125"), "line 2: there are 4 values under 3 headings"),
        (CLEAN.replace("1.125", '"1,125"'), "line 2, depth: '1,125' could be"),
        ("code;time;depth\n1,5;2020-01-13;1.590\n", "line 2, depth: '1.590' could be 1590 or 1,590"),
        ("\n", "is empty"),
        (CLEAN.replace("NA", '"NA'), "line 2: a quote is never closed"),
        (CLEAN.replace(",-2", ""), "line 3: there is no depth"),
        ("title\n" + CLEAN.replace("2020-01-14", "01/02/2020"), "line 4, time: '01/02/2020' could be"),
        (CLEAN.replace("NA", "NÅ").encode("cp1252"), "Save the file as UTF-8"),
    ],
)
def test_what_cannot_be_read_surely_is_refused_with_its_place(tmp_path, text, expected):
    with pytest.raises(UserError, match=expected):
        read(tmp_path, text)
