"""The report in Chromium, opened from disk. Any error in its script, or any request beyond the file, fails a test."""

import os
import re
import shutil
from datetime import timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from quakefast import synthetic
from quakefast.catalog.reviewed import outcome_of
from quakefast.inputs.review import read_review
from quakefast.report.columns import read_columns
from quakefast.report.excerpts import BUDGET_BYTES
from quakefast.report.workfiles import Workfiles
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import to_iso, to_ns
from tests.report.made_up import WITHIN_NS, score, time_ns, write_page, write_tables
from tests.workflow.runs import read_rows, run_directly

HOSTILE = "</script><img src=x onerror=alert(1)><!--"
ROWS = "#event-list [role=rowgroup] [role=row]"
# The columns of pixels in which a canvas has one of the page's colours.
COLUMNS = """([id, name]) => {
    const canvas = byId(id), { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const wanted = colour(name).match(/\\w\\w/g).map((hex) => parseInt(hex, 16)), columns = new Set();
    for (let at = 0; at < data.length; at += 4) {
        if (data[at + 3] > 100 && wanted.every((level, k) => Math.abs(data[at + k] - level) < 12)) {
            columns.add((at / 4) % canvas.width / canvas.width);
        }
    }
    return [...columns];
}"""


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed (apt install chromium)")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    faults = []
    expect.set_options(timeout=60_000)
    with browser.new_context(offline=True, viewport={"width": 1400, "height": 800}) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url))
        page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "beforeunload" else faults.append(dialog))
        yield page
    assert faults == []


def visit(page, report, view=""):
    page.goto("about:blank")
    page.goto(f"{report.as_uri()}#{view}")


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def column(page, number):
    return page.locator(f"{ROWS} > :nth-child({number})").all_text_contents()


def verdicts(page):
    return "".join(text[:1] or "-" for text in column(page, 9))


def save(page, path):
    with page.expect_download() as download:
        press(page, "s")
    download.value.save_as(path)
    return path


def test_a_real_run_is_reviewed_by_keyboard_and_the_next_run_applies_it(page, tmp_path):
    planted = [synthetic.Event(offset_s, snr=12) for offset_s in (301.3, 790.2, 1200.9, 1595.5)]
    synthetic.write_archive(tmp_path / "data", stations=["BW.UH1", "BW.UH3"], duration_s=1800, events=planted)
    (tmp_path / "stations.csv").write_text("station,lat,lon\nBW.UH1,48.08,11.64\nBW.UH3,48.03,11.63\n")
    origins = [planted[0].time() - timedelta(seconds=1), synthetic.START + timedelta(seconds=1000)]
    (tmp_path / "catalog.csv").write_text("time\n" + "".join(f"{time.isoformat()}\n" for time in origins))
    settings = {"waveforms": "data", "band_hz": synthetic.BAND_HZ, "stations": "stations.csv", "catalog": "catalog.csv"}
    run_directly(tmp_path, settings, "report")
    visit(page, tmp_path / "results/report.html")
    expect(page.locator("#view-overview .figures")).to_contain_text(re.compile(r"4events.*1known3new1missed", re.S))
    assert page.evaluate(COLUMNS, ["map", "event"])
    assert page.evaluate(COLUMNS, ["sizes", "missed"])

    press(page, "2")
    assert column(page, 8) == ["known", "new", "new", "new"]
    # On the vertical, the earthquake is loud from its pick on, and the samples before it are noise.
    before, after = page.evaluate("""() => {
        const cut = DATA.cuts[1], samples = unpack(cut, DATA.stacks[1].channels.indexOf("BW.UH1..SHZ"));
        const [, , after] = cut.arrivals.find(([station]) => station === "BW.UH1");
        const pick = Math.round((after - cut.zero_s) * DATA.rate_hz);
        const peak = (from, to) => Math.max(...samples.slice(pick + from, pick + to).map(Math.abs));
        return [peak(-2 * DATA.rate_hz, -0.3 * DATA.rate_hz), peak(0, 0.7 * DATA.rate_hz)];
    }""")
    assert after > 4 * before
    work = Workfiles(tmp_path / "work/catalogue.qf", sorted(tmp_path.glob("work/waveforms/*.qf")), [])
    (example,) = work.fingerprinted("BW.UH1..SHZ", to_ns(planted[0].time()))
    assert abs(example).argmax() * 3 // len(example) == 1
    press(page, "e n")
    saved = save(page, tmp_path / "review.csv").read_bytes()
    run_directly(tmp_path, settings, "report")
    events = read_rows(tmp_path / "results/events.csv")
    assert [(row["event_id"], row["review"]) for row in events] == [("1", "earthquake"), ("3", ""), ("4", "")]
    assert (tmp_path / "review.csv").read_bytes() == saved
    visit(page, tmp_path / "results/report.html", "events")
    assert verdicts(page) == "en--"
    expect(page.locator("#unsaved")).to_be_empty()


def test_one_channel_with_no_events_says_why_on_every_page(page, tmp_path):
    synthetic.write_archive(tmp_path / "data", stations=["BW.UH1"], duration_s=600, events=0)
    run_directly(tmp_path, {"waveforms": "data", "band_hz": [2, 12]}, "report")
    visit(page, tmp_path / "results/report.html")
    expect(page.locator("#view-overview .advice")).to_contain_text("No events were found")
    press(page, "2 j n Shift+N z f o 3 j n ArrowRight f 5 4")
    expect(page.locator("#advice")).to_contain_text("only one station")
    assert read_review(save(page, tmp_path / "review.csv")) == []


def test_the_table_sorts_and_filters(page, tmp_path):
    visit(page, write_page(tmp_path, write_tables(tmp_path, 12, families=3)), "events")
    page.get_by_role("columnheader", name="Score").click()
    by_score = sorted(range(1, 13), key=score, reverse=True)
    assert column(page, 1) == [str(n) for n in by_score]
    page.get_by_label("Score ≥").fill("50")
    page.get_by_label("Family", exact=True).fill("2")
    assert column(page, 1) == [str(n) for n in by_score if n % 3 == 2 and score(n) >= 50]
    page.get_by_role("button", name="Clear").click()
    page.get_by_label("From", exact=True).fill("2020-01-01 00:04")
    page.get_by_label("To", exact=True).fill("2020-01-01 00:06")
    assert sorted(column(page, 1)) == ["4", "5", "6"]
    # Typing in a box marks nothing.
    press(page, "n Backspace Escape")
    assert verdicts(page) == "---"


def test_an_event_is_drawn_with_its_arrival_beside_its_match_and_a_family_under_its_stack(page, tmp_path):
    visit(page, write_page(tmp_path, write_tables(tmp_path, 6)), "events/3")
    expect(page.locator("#match-caption")).to_have_text("Best match: event 5, correlation 0.80")
    for canvas in "event-traces", "match-traces":
        # The pick is 4 s into 20 s.
        picks = page.evaluate(COLUMNS, [canvas, "p"])
        assert picks
        assert picks == pytest.approx([0.2] * len(picks), abs=0.01)
    press(page, "f ArrowRight")
    expect(page.locator("#family-shown")).to_contain_text("XX.B..HHZ: 3 of 3 members")
    assert len(page.evaluate(COLUMNS, ["family-traces", "event"])) > 200
    press(page, "4")
    assert page.evaluate(COLUMNS, ["background", "p"])
    expect(page.locator("#advice")).to_contain_text("dropped 10% of XX.A")
    expect(page.locator("canvas.example")).to_be_visible()


def test_whitening_filters_the_traces_and_a_strong_family_starts_without_it(page, tmp_path):
    visit(page, write_page(tmp_path, write_tables(tmp_path, 4)), "events")
    assert page.evaluate("[...filtered(Float32Array.of(0, 0, 1, 0, 0), [3, -1])].slice(1, 4)") == [-1, 3, -1]
    button = page.locator("#event-detail .whiten")
    expect(button).to_have_attribute("aria-pressed", "false")
    press(page, "w")
    expect(button).to_have_attribute("aria-pressed", "true")


def test_the_page_and_the_run_agree_on_families_exceptions_and_undoing(page, tmp_path):
    tables = write_tables(tmp_path, 8)
    visit(page, write_page(tmp_path, tables), "events")
    press(page, "Shift+N j u e")
    assert verdicts(page) == "nue-n-n-"
    press(page, "Shift+E z k x")
    assert verdicts(page) == "nun-n-n-"
    press(page, "j j u")
    review = save(page, tmp_path / "review.csv")

    # More data: two new events, and times a second later.
    grown = write_tables(tmp_path, 10, shift_s=1)
    times = [time_ns(n) + 10**9 for n in range(1, 11)]
    outcome = outcome_of(review, read_columns(grown["all_events"]), times, WITHIN_NS)
    assert "".join(verdict[:1] or "-" for verdict in outcome.verdicts) == "nun-u-n-n-"
    visit(page, write_page(tmp_path, grown, review=review), "events")
    assert verdicts(page) == "nun-u-n-n-"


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


def test_text_stays_text_and_saving_keeps_the_rows_that_match_nothing(page, tmp_path):
    tables, review, notes = write_tables(tmp_path, 4), tmp_path / "review.csv", [HOSTILE, '=1+1, "so"']
    write_rows(tables["skipped_csv"], ["path", "channel", "reason"], [(HOSTILE, "", "unreadable")])
    write_rows(tmp_path / "missed", ["time", "catalog_id"], [(to_iso(time_ns(0)), HOSTILE)])
    rows = [(to_iso(time_ns(n)), "noise", note) for n, note in zip((1, 99), notes, strict=True)]
    write_rows(review, ["time", "verdict", "note"], rows)
    visit(page, write_page(tmp_path, tables, review=review, missed_csv=tmp_path / "missed"), "events")
    for place in "#event-facts", "#skipped", "#missed":
        expect(page.locator(place)).to_contain_text(HOSTILE)
    assert page.locator("img").count() == 0
    press(page, "e 5")
    expect(page.locator("#unmatched")).to_contain_text("2020-01-01 01:39:10")

    saved = save(page, tmp_path / "saved.csv")
    assert [row["note"] for row in read_rows(saved)] == [HOSTILE, f"'{notes[1]}"]
    marks = [(mark.time_ns, mark.verdict, mark.note) for mark in read_review(saved)]
    assert marks == [(time_ns(1), "earthquake", notes[0]), (time_ns(99), "noise", notes[1])]


def test_100000_events_keep_to_the_budget_and_to_a_screenful_of_rows(page, tmp_path):
    report = write_page(tmp_path, write_tables(tmp_path, 100_000, families=5000))
    assert 0.9 * BUDGET_BYTES < report.stat().st_size < BUDGET_BYTES + 100 * 100_000
    visit(page, report)
    expect(page.locator("#kept")).to_have_text("100,000")
    press(page, "4 3 n 2 End")
    assert column(page, 1)[-1] == "100000"
    assert page.locator(ROWS).count() < 50
    left_out = page.evaluate("EVENTS.event_id.find((id) => !(id in DATA.cuts))")
    page.goto(f"{report.as_uri()}#events/{left_out}")
    expect(page.locator("#event-absent")).to_be_visible()
    expect(page.locator("#event-command")).to_contain_text(f"quakefast plot {to_iso(time_ns(left_out))[:23]}Z")
    assert len(read_review(save(page, tmp_path / "review.csv"))) == 20
