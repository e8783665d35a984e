import contextlib
import shutil

import numpy as np
import pytest

from quakefast import cli
from quakefast.explore.excerpts import excerpt_at
from quakefast.explore.finished import open_record
from quakefast.explore.pair_figure import pair_figure
from quakefast.explore.partners import Listed, event_and_partners, most_similar
from quakefast.explore.stored import open_run
from quakefast.settings import load_settings
from quakefast.timing.times import to_ns


def test_an_event_is_drawn_beside_another(finished, capsys):
    folder, _, options = finished
    assert cli.main(["plot", "2", *options, "--channels", "bw.uh1"]) == 0
    [picture] = (folder / "results" / "plots").iterdir()
    assert picture.name in ("2_1.png", "2_3.png", "2_4.png")
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_two_times_are_drawn_as_a_pdf_where_asked(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = "2020-01-01T00:01:40", "2020-01-01 00:08"
    assert cli.main(["plot", *times, *finished[2], "-o", "pair.pdf", "--channels", "BW.UH2"]) == 0
    assert (tmp_path / "pair.pdf").read_bytes().startswith(b"%PDF")


def test_the_most_similar_time_is_chosen_and_aligned_and_its_similarity_is_that_of_the_bits_shown(
    finished, monkeypatch
):
    folder, events, _ = finished
    monkeypatch.chdir(folder)
    _, channels = open_run([folder / "settings.yaml"])
    excerpt = excerpt_at(channels, to_ns(events[0].time()), 18)
    noise, late = Listed("noise", excerpt.time_ns + 100 * 10**9), Listed("late", to_ns(events[2].time()) + 25 * 10**8)
    chosen, shift = most_similar(excerpt, [noise, late])
    assert chosen == late
    assert shift * 1.2 == pytest.approx(events[2].offset_s - events[0].offset_s, abs=1.2)

    axes = pair_figure(excerpt, shift, ("", ""), ["BW.UH1"]).axes
    one, other, both = ((axis.images[0].get_array() > 0).sum() for axis in axes[3:6])
    assert (one, other) == (400, 400)
    assert axes[5].get_xlabel() == f"similarity {both / (800 - both):.2f}"
    assert both > 200


def test_a_match_that_the_table_names_is_taken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").mkdir()
    rows = "event_id,time,best_match\n1,2020-01-01,3\n2,2020-01-02,\n3,2020-01-04,1\n"
    (tmp_path / "results" / "events.csv").write_text(rows)
    assert [other.event_id for other in event_and_partners("1")[1]] == ["3"]
    assert [other.event_id for other in event_and_partners("2")[1]] == ["1", "3"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["99"], "no event_id 99"),
        (["2020-01-01T00:05"], "nothing to compare"),
        (["1", "2022-01-01"], "at both times"),
        (["1", "--channels", "XX.*"], "0 channels"),
        (["record", "99"], "has no event 99"),
        (["record", "2022-01-01"], "No channel has data"),
        (["map"], "Give coordinates"),
        (["sections", "--relocated"], "quakefast run relocated"),
        (["magnitudes"], "No event has a magnitude"),
    ],
)
def test_what_cannot_be_drawn_is_explained(finished, capsys, words, message):
    assert cli.main(["plot", *words, *finished[2]]) == 1
    assert message in capsys.readouterr().err


def test_an_event_has_a_record_section_without_coordinates_and_after_work_is_deleted(finished, tmp_path, capsys):
    folder, events, _ = finished
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("work", "plots", ".snakemake"))
    options = ["--configfile", str(tmp_path / "settings.yaml"), "--directory", str(tmp_path)]
    assert cli.main(["plot", "record", "2", *options, "-o", str(tmp_path / "record.pdf")]) == 0
    assert (tmp_path / "record.pdf").read_bytes().startswith(b"%PDF")
    assert not (tmp_path / "work").exists()
    with contextlib.chdir(tmp_path):
        record = open_record(load_settings([tmp_path / "settings.yaml"]), to_ns(events[1].time()), ["BW.UH1"])
    assert record.title == "Event 2"
    ((times_ns, samples),) = record.traces.values()
    assert 0 < times_ns[np.abs(samples).argmax()] - to_ns(events[1].time()) < 2e9
