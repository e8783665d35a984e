"""Reviewing in the report: a verdict goes to what is shown, and no verdict or note is ever lost."""

import json

import pytest
from playwright.sync_api import expect

from quakefast.catalog.columns import read_columns
from quakefast.catalog.reviewed import outcome_of
from quakefast.inputs.review import read_review
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import to_iso
from tests.report.made_up import WITHIN_NS, time_ns, write_known, write_page, write_tables
from tests.report.using import address, press, save, verdicts, visit
from tests.workflow.runs import read_rows

HOSTILE = "</script><img src=x onerror=alert(1)><!--"


def applied(review, tables):
    outcome = outcome_of(review, read_columns(tables["all_events"]), WITHIN_NS)
    return "".join(verdict[:1] or "-" for verdict in outcome.verdicts)


def test_after_a_link_and_back_the_verdict_goes_to_what_the_address_names(page, tmp_path):
    visit(page, write_page(tmp_path, write_tables(tmp_path, 4)))
    page.get_by_role("link", name="Events").click()
    page.get_by_role("link", name="event 3").click()
    page.evaluate("history.back()")
    expect(page.locator("#event-title")).to_contain_text("Event 1,")
    assert address(page) == "#events/1"
    press(page, "n 3 j 2")
    page.evaluate("history.back()")
    expect(page.locator("#family-title")).to_contain_text("Family 2")
    assert address(page) == "#families/2"
    press(page, "e 2")
    assert verdicts(page) == "ne-e"


def test_keys_in_a_control_are_never_verdicts(page, tmp_path):
    known = write_known(tmp_path, {1: "known", 2: "new", 3: "known", 4: "new"}, [])
    visit(page, write_page(tmp_path, write_tables(tmp_path, 4), **known), "events")
    page.get_by_label("Found by").focus()
    press(page, "Tab k n o w n Tab u n Tab n e")
    page.get_by_label("Go to").focus()
    press(page, "n x Escape t n e w Enter")
    page.get_by_role("button", name="Clear").click()
    assert verdicts(page) == "----"
    press(page, "n")
    assert verdicts(page) == "n---"


def test_counts_still_add_up_when_a_family_is_noise(page, tmp_path):
    known = write_known(tmp_path, {1: "known", 2: "known", 3: "new", 4: "new", 5: "new"}, [])
    visit(page, write_page(tmp_path, write_tables(tmp_path, 5), **known), "families/1")
    press(page, "n 1")
    expect(page.locator("#counts")).to_have_text("2events1families1known1new0missed3marked as noise, and not counted")


def test_the_page_and_the_run_agree_on_families_exceptions_and_undoing(page, tmp_path):
    visit(page, write_page(tmp_path, write_tables(tmp_path, 8)), "events")
    press(page, "Shift+N j u e")
    assert verdicts(page) == "nue-n-n-"
    press(page, "k Shift+U")
    expect(page.locator("#notice")).to_contain_text("replaced 1 single mark")
    press(page, "z x")
    assert verdicts(page) == "nun-n-n-"
    expect(page.locator("#notice")).to_contain_text("its family's mark again")
    press(page, "j j u j x")
    assert verdicts(page) == "nun-u---"
    review = save(page, tmp_path / "review.csv")

    # More data: two new events, and times a second later.
    grown = write_tables(tmp_path, 10, shift_s=1)
    assert applied(review, grown) == "nun-u---n-"
    visit(page, write_page(tmp_path, grown, review=review), "events")
    assert verdicts(page) == "nun-u---n-"


def test_marks_that_were_not_saved_outlive_a_reload_and_a_new_run(page, tmp_path):
    tables = write_tables(tmp_path, 4)
    visit(page, write_page(tmp_path, tables), "events")
    press(page, "n")
    review = save(page, tmp_path / "review.csv")
    press(page, "e")
    visit(page, tmp_path / "report.html", "events")
    assert verdicts(page) == "ne--"
    review.write_text(review.read_text().replace("noise", "unsure"))
    visit(page, write_page(tmp_path, tables, review=review), "events")
    assert verdicts(page) == "ue--"
    expect(page.locator("#unsaved")).to_have_text("1 change not saved")


def test_of_two_saves_the_second_is_not_lost_when_the_first_is_applied(page, tmp_path):
    tables = write_tables(tmp_path, 4)
    visit(page, write_page(tmp_path, tables), "events")
    press(page, "n n")
    first = save(page, tmp_path / "review.csv")
    press(page, "z j e")
    assert applied(save(page, tmp_path / "second.csv"), tables) == "n-e-"
    visit(page, write_page(tmp_path, tables, review=first), "events")
    assert verdicts(page) == "n-e-"
    expect(page.locator("#unsaved")).to_have_text("Saved. Run again to apply it.")


def test_marks_merge_between_a_tab_of_the_old_run_and_one_of_the_new(page, tmp_path):
    visit(page, write_page(tmp_path, write_tables(tmp_path, 4)), "events")
    press(page, "n")
    review, grown = save(page, tmp_path / "review.csv"), write_tables(tmp_path, 6, shift_s=0.4)
    with page.context.new_page() as new:
        visit(new, write_page(tmp_path, grown, review=review), "events/6")
        press(new, "e Home j u")
        page.bring_to_front()
        expect(page.locator("#unsaved")).to_contain_text("newer report: reload · 2 changes")
        press(page, "j e")
        assert applied(save(page, tmp_path / "old.csv"), grown) == "nue--e"
        visit(new, tmp_path / "report.html", "events")
        assert verdicts(new) == "nue--e"


def test_no_note_is_lost_and_text_stays_text(page, tmp_path):
    tables, review = write_tables(tmp_path, 4), tmp_path / "review.csv"
    write_rows(tables["skipped_csv"], ["path", "channel", "reason"], [(HOSTILE, "", "unreadable")])
    tables |= write_known(tmp_path, {}, [(to_iso(time_ns(0)), "", "", HOSTILE)])
    rows = [(0, "", "ask the field team"), (time_ns(1), "noise", HOSTILE), (time_ns(2), "", "écho?")]
    rows.append((time_ns(99), "noise", '=1+1, "so"'))
    write_rows(review, ["time", "verdict", "note"], [(to_iso(t) if t else "", *rest) for t, *rest in rows])
    visit(page, write_page(tmp_path, tables, review=review), "events")
    expect(page.locator("#note")).to_have_value(HOSTILE)
    press(page, "x Shift+X j j t o k Enter i 5")
    for place in "#skipped", "#missed-facts":
        expect(page.locator(place)).to_contain_text(HOSTILE)
    assert page.locator("img").count() == 0
    expect(page.locator("#unmatched")).to_contain_text("2020-01-01 01:39:10")

    saved = save(page, tmp_path / "saved.csv")
    assert read_rows(saved)[-1]["note"] == f"'{rows[-1][2]}"
    marks = [(mark.time_ns, mark.verdict, mark.note) for mark in read_review(saved)]
    assert marks == [rows[0], (time_ns(1), "", HOSTILE), rows[2], (time_ns(3), "", "ok"), rows[3]]


@pytest.mark.parametrize(("shift_s", "shown"), [(0, "-n--"), (2, "----")])
def test_marks_that_the_first_release_kept_in_the_browser_are_taken_over(page, tmp_path, shift_s, shown):
    tables = write_tables(tmp_path, 4, shift_s=shift_s)
    visit(page, write_page(tmp_path, tables))
    kept = {"digest": "", "steps": [{"time": time_ns(2) / 1e6, "verdict": "noise", "scope": "event"}], "saved": 0}
    page.evaluate("(text) => localStorage.setItem(`quakefast review ${location.pathname}`, text)", json.dumps(kept))
    visit(page, tmp_path / "report.html", "events")
    assert verdicts(page) == shown
    assert applied(save(page, tmp_path / "review.csv"), tables) == "-n--"
