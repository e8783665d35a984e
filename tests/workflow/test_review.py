"""A review in a real run: what it reruns, and that no run can lose it."""

import pytest

from quakefast.errors import UserError
from quakefast.planning.startup import check_review
from quakefast.settings import load_settings
from tests.workflow.reruns import stages
from tests.workflow.runs import read_rows


def test_a_review_that_comes_and_goes_reruns_only_the_last_stages(run):
    first, *others = read_rows(run.directory / "results/events.csv")
    review, text = run.directory / "review.csv", f"time,verdict\n{first['time']},noise\n2019-01-01T00:00:01,noise\n"
    review.write_text(text)
    before = run.done()
    assert "review.csv, line 3: no event within 3.4 s" in run.snakemake()
    rerun = {job for job, time in run.done().items() if before[job] != time}
    assert stages(rerun) == {"catalogue", "report", "provenance"}
    assert [row["time"] for row in read_rows(run.directory / "results/events.csv")] == [row["time"] for row in others]

    assert review.read_text() == text
    review.unlink()
    assert stages(run.would_run()) == {"catalogue", "report", "provenance"}


@pytest.mark.parametrize(
    ("file", "setting", "message"),
    [
        ("review.csv", {"review": "reveiw.csv"}, "reveiw.csv cannot be read"),
        ("results/unmatched.csv", {"review": "results/unmatched.csv"}, "whose files a run may replace"),
        ("results/review.csv", {}, "whose files a run may replace"),
    ],
)
def test_a_review_that_would_be_missed_or_replaced_stops_the_run(tmp_path, monkeypatch, file, setting, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").mkdir()
    (tmp_path / file).write_text("time,verdict\n")
    with pytest.raises(UserError, match=message):
        check_review(load_settings([], {"waveforms": "data", "band_hz": [2, 12]} | setting), tmp_path)
