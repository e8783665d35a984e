"""Reading a review, matching it to events, and the tables that come of it."""

import pytest

from quakefast.catalog.reviewed import apply_review
from quakefast.errors import UserError
from quakefast.inputs.review import Mark, match_review, read_review
from tests.workflow.runs import read_rows

SECOND = 10**9
NOON_NS = 1577880000 * SECOND


def verdicts(rows, times_s, families):
    marks = [Mark(line, round(row[0] * SECOND), *row[1:], "") for line, row in enumerate(rows, 2)]
    outcome = match_review(marks, [round(time * SECOND) for time in times_s], families, 3 * SECOND)
    return "".join(verdict[:1] or "-" for verdict in outcome.verdicts), [mark.line for mark in outcome.unapplied]


def test_a_row_marks_the_nearest_event_and_one_too_far_from_any_is_reported():
    rows = [(104, "noise", "event", ""), (196.9, "noise", "event", ""), (-99, "earthquake", "event", "")]
    assert verdicts(rows, [-100, 101, 104.3, 200], [1, 1, 1, 1]) == ("e-n-", [3])


def test_a_row_that_could_be_either_of_two_events_marks_neither():
    assert verdicts([(102, "noise", "event", "")], [100, 104], [1, 1]) == ("--", [2])


@pytest.mark.parametrize(
    ("time_s", "name", "rows"),
    [(102.9, "a", [0]), (103.9, "a", []), (104, "a", [1]), (103.5, "gone", [1]), (106, "gone", []), (200.1, "a", [2])],
)
def test_a_public_id_follows_its_event_but_not_against_a_time_that_names_another(time_s, name, rows):
    mark = Mark(2, round(time_s * SECOND), "noise", "event", "", "", name)
    outcome = match_review([mark], [100 * SECOND, 104 * SECOND, 200 * SECOND], [1, 2, 3], 3 * SECOND, "abc")
    assert list(outcome.matched) == rows


def test_a_time_of_the_first_release_may_be_on_another_wave_so_it_needs_a_quiet_neighbourhood():
    rows = [(100.4, "noise", "event", ""), (200.6, "noise", "event", ""), (221.6, "noise", "event", "")]
    assert verdicts(rows, [100, 107, 200, 220], [1, 2, 3, 4]) == ("--n-", [2, 4])


def test_a_family_of_the_first_release_marks_only_its_own_events_once_their_times_have_moved():
    rows = [(time + 0.3, "noise", "family", "a") for time in (100, 200, 300)] + [(200.3, "earthquake", "event", "")]
    assert verdicts(rows, [100, 200, 300, 400], [1, 1, 1, 1]) == ("nen-", [])


def test_a_group_most_of_whose_rows_match_nothing_marks_no_one_else():
    rows = [(time, "noise", "family", "a") for time in (100, 150, 250)]
    assert verdicts(rows, [100, 200], [1, 1]) == ("n-", [3, 4])


def test_a_note_leaves_the_familys_verdict_and_unmarked_takes_it_away():
    rows = [(100, "noise", "family", ""), (200, "", "event", ""), (300, "unmarked", "event", "")]
    assert verdicts(rows, [100, 200, 300], [1, 1, 1]) == ("nn-", [])


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
def test_an_accent_in_a_note_is_read(tmp_path, encoding):
    (tmp_path / "review.csv").write_bytes(
        "time;verdict;note\n2020-01-01T12:00:00Z;noise;carrière – tir\n".encode(encoding)
    )
    assert [mark.note for mark in read_review(tmp_path / "review.csv")] == ["carrière – tir"]


def test_with_no_events_every_row_is_reported():
    assert verdicts([(1, "noise", "family", "")], [], []) == ("", [2])


def test_of_two_rows_on_one_event_the_nearer_counts_and_the_other_is_reported():
    assert verdicts([(98, "noise", "event", ""), (101, "earthquake", "event", "")], [100], [1]) == ("e", [2])


def test_a_family_row_marks_new_members_but_not_one_with_a_row_of_its_own():
    rows = [(100, "noise", "family", ""), (100, "unsure", "event", ""), (300, "earthquake", "event", "")]
    assert verdicts(rows, [100, 200, 300, 400], [7, 7, 7, 8]) == ("une-", [])


def test_one_member_that_has_moved_does_not_take_its_new_family_with_it():
    rows = [(time, "noise", "family", "a") for time in (100, 200, 300)]
    assert verdicts(rows, [100, 200, 300, 400, 500], [1, 1, 2, 2, 1]) == ("nnn-n", [])


def test_families_with_different_verdicts_that_merge_mark_no_one_else_and_are_reported():
    rows = [(100, "noise", "family", "a"), (200, "earthquake", "family", "b")]
    assert verdicts(rows, [100, 200, 300], [1, 1, 1]) == ("ne-", [2, 3])


@pytest.mark.parametrize(
    "text",
    [
        "time,verdict\n2020-01-01T12:00:00Z,noise\n",
        "\ufeffMy review\r\nVerdict;Time (UTC)\r\n Noise ;2020/01/01 12:00:00\r\n;\r\n",
        "event_id,time,review\n1,2020-01-01T11:00:07Z,\n2,2020-01-01T13:00:00+01:00,NOISE\n",
    ],
)
def test_a_review_is_read_as_people_save_it(tmp_path, text):
    (tmp_path / "review.csv").write_bytes(text.encode())
    (mark,) = read_review(tmp_path / "review.csv")
    assert (mark.time_ns, mark.verdict, mark.scope) == (NOON_NS, "noise", "event")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2020-01-01T12:00:01,blast,", "line 2, verdict: 'blast' is not a verdict"),
        ("2020-01-01T12:00:01,noise,all", "line 2, scope: 'all' is not a scope"),
        ("2020-01-01 12:00,noise,", "has no seconds"),
        ("2020-01-01 12:00+01:00,noise,", "has no seconds"),
        ("2020-01-01T12:00:01,noise,\n2020-01-01T12:00:01Z,earthquake,", "lines 2 and 3"),
    ],
)
def test_a_row_that_could_be_misread_is_refused(tmp_path, rows, message):
    (tmp_path / "review.csv").write_text(f"time,verdict,scope\n{rows}\n")
    with pytest.raises(UserError, match=message):
        read_review(tmp_path / "review.csv")


def test_noise_leaves_every_table_and_the_rest_keep_their_numbers(tmp_path):
    first, second, third = (f"2020-01-01T12:0{minute}:10.000000Z" for minute in range(3))
    given = {
        "all_events": "event_id,time,family,best_match,correlation\n"
        f"1,{first},1,,\n2,{second},2,3,0.9\n3,{third},2,2,0.9\n",
        "all_arrivals": "event_id,station\n1,A.B\n2,A.B\n3,A.B\n",
        "all_families": f"family,n_events,first_time,last_time\n1,1,{first},{first}\n2,2,{second},{third}\n",
        "review": f"time,verdict\n{first},noise\n{second},noise\n{third},earthquake\n2020-01-01T12:02:20Z,noise\n",
    }
    for name, text in given.items():
        (tmp_path / name).write_text(text)
    made = [f"{name}_csv" for name in ("events", "arrivals", "families", "rejected", "unmatched")]
    apply_review(**{name: tmp_path / name for name in (*given, *made)}, within_ns=3 * SECOND)

    events, arrivals, families, rejected, unmatched = ([[*r.values()] for r in read_rows(tmp_path / n)] for n in made)
    assert events == [["3", third, "2", "", "", "earthquake"]]
    assert arrivals == [["3", "A.B"]]
    assert families == [["2", "1", third, third]]
    assert [row[0] for row in rejected] == ["1", "2"]
    assert unmatched == [
        ["5", "2020-01-01T12:02:20.000000Z", "noise", "no event within 3 s (the nearest is 10.0 s away)"]
    ]
