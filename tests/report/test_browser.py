"""Finding and looking at events in the report."""

import re
from datetime import timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from quakefast import synthetic
from quakefast.inputs.review import read_review
from quakefast.report import excerpts
from quakefast.report.seismicity import gutenberg_richter
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import to_iso
from tests.report import made_up
from tests.report.made_up import PLACES_KM, START_NS, score, time_ns, write_known, write_page, write_tables
from tests.report.using import ROWS, address, column, drag, pixels, press, save, verdicts, visit
from tests.workflow.runs import read_rows, run_directly


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    return write_page(folder, write_tables(folder, 12, families=3))


@pytest.fixture(scope="module")
def located(tmp_path_factory):
    """Events 1 to 40 are known, and relocated 11 km north. One is missed at 00:00:40, and one in a gap."""
    folder = tmp_path_factory.mktemp("located")
    tables = write_tables(folder, 120, stations=list(PLACES_KM), located=True, late_s=0.8)
    tables["live_ns"] = {name: np.array([[START_NS, time_ns(120) + 20 * 10**9]]) for name in tables["live_ns"]}
    missed = [(to_iso(time_ns(number) + 30 * 10**9), 0.01, 0.01, "") for number in (0, 120)]
    tables |= write_known(folder, {n: "known" if n <= 40 else "new" for n in range(1, 121)}, missed)
    moved = [(n, 0.1, 0, 5) for n in range(1, 41)]
    write_rows(folder / "relocated", ["event_id", "latitude", "longitude", "depth_km"], moved)
    return write_page(folder, tables, relocated_csv=folder / "relocated")


def test_a_real_run_is_reviewed_by_keyboard_and_the_next_run_applies_it(page, tmp_path):
    planted = [synthetic.Event(offset_s, snr=12) for offset_s in (301.3, 790.2, 1200.9, 1595.5)]
    synthetic.write_archive(tmp_path / "data", stations=["BW.UH1", "BW.UH3"], duration_s=1800, events=planted)
    (tmp_path / "stations.csv").write_text("station,lat,lon\nBW.UH1,48.08,11.64\nBW.UH3,48.03,11.63\n")
    origins = [planted[1].time() - timedelta(seconds=1), synthetic.START + timedelta(seconds=1000)]
    (tmp_path / "catalog.csv").write_text("time\n" + "".join(f"{time.isoformat()}\n" for time in origins))
    settings = {"waveforms": "data", "band_hz": synthetic.BAND_HZ, "stations": "stations.csv", "catalog": "catalog.csv"}
    run_directly(tmp_path, settings, "report")
    visit(page, tmp_path / "results/report.html")
    expect(page.locator("#counts")).to_contain_text(re.compile(r"4events.*1known3new1missed", re.S))
    assert pixels(page, "sizes", "missed")
    press(page, "i")
    expect(page.locator("#missed-cause")).to_contain_text("at 0 of the 2 stations")

    press(page, "2")
    assert column(page, 8) == ["new", "known", "new", "new"]
    # On the vertical, the earthquake is loud from its pick on, and the samples before it are noise.
    before, after = page.evaluate("""() => {
        const cut = DATA.cuts[0], { samples, start } = traceOf(cut, "BW.UH1..SHZ");
        const [, , , after] = cut.arrivals.find(([line]) => cut.lines[line][0][0] === "BW.UH1..SHZ");
        const pick = (after - start) * DATA.rate_hz;
        const peak = (from, to) => Math.max(...samples.slice(pick + from, pick + to).map(Math.abs));
        return [peak(-1.3 * DATA.rate_hz, -0.3 * DATA.rate_hz), peak(0, 0.7 * DATA.rate_hz)];
    }""")
    assert after > 4 * before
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
    press(page, "2 j n Shift+N z f o 3 j n ArrowRight f m r i j 5 4")
    expect(page.locator("#advice")).to_contain_text("only one station")
    assert read_review(save(page, tmp_path / "review.csv")) == []


def test_the_table_sorts_and_filters_and_a_link_back_or_a_reload_keeps_both(page, plain):
    visit(page, plain, "events")
    page.get_by_role("columnheader", name="Score").click()
    by_score = sorted(range(1, 13), key=score, reverse=True)
    assert column(page, 1) == [str(n) for n in by_score]
    page.get_by_label("Score ≥").fill("50")
    page.get_by_label("Family", exact=True).fill("2")
    wanted = [str(n) for n in by_score if n % 3 == 2 and score(n) >= 50]
    assert column(page, 1) == wanted
    page.get_by_role("link", name="family 2").click()
    page.evaluate("history.back()")
    expect(page.locator("#event-list")).to_be_visible()
    assert column(page, 1) == wanted
    visit(page, plain, address(page)[1:])
    assert column(page, 1) == wanted
    expect(page.get_by_label("Score ≥")).to_have_value("50")
    page.get_by_role("button", name="Clear").click()
    page.get_by_label("From", exact=True).fill("2020-01-01 00:04")
    page.get_by_label("To", exact=True).fill("2020/01/01 00:06")
    assert sorted(column(page, 1)) == ["4", "5", "6"]


def test_a_typed_time_opens_the_nearest_event_however_it_is_spelled(page, plain):
    visit(page, plain, "events/12")
    page.get_by_label("From", exact=True).fill("2020-01-01 00:03")
    expect(page.locator("#event-title")).to_contain_text("Event 3,")
    page.get_by_label("Go to").fill("00:07:30")
    expect(page.locator("#event-title")).to_contain_text("Event 7,")
    page.get_by_label("Go to").fill("noon")
    expect(page.locator("#filter-hint")).to_contain_text("Write a time like")
    spellings = [
        *("2020-01-01T00:07:30Z", "2020-01-01 00:07:30.000000+00:00", "2020/1/1 0:07:30 UTC", "2020.01.01 00:07:30"),
        *("20200101T000730", "20200101000730", "2020-01-01_00-07-30", "2020.001 00:07:30", "2020,001,00:07:30"),
        *("1 Jan 2020 00:07:30", "January 1, 2020, 00:07:30", "01/01/2020 00:07:30", "2019-12-31T19:07:30-05:00"),
    ]
    read = page.evaluate("(texts) => texts.map((text) => readTime(text, 0).first ?? text)", spellings)
    assert read == [(START_NS + 450 * 10**9) // 10**6] * len(spellings)
    for text, why in ("03/04/2020", "2020-04-03 or 2020-03-04"), ("2020-02-30", "Write"), ("2020-01-01 25:00", "Write"):
        assert why in page.evaluate("(text) => readTime(text, 0).why", text)


@pytest.mark.parametrize(("view", "words"), [("events/9999", "no event 9999"), ("families/9", "no family 9")])
def test_an_address_that_names_nothing_says_so_and_marks_nothing(page, plain, view, words):
    visit(page, plain, view)
    expect(page.locator(".none:visible")).to_contain_text(words)
    press(page, "n")
    expect(page.locator("#unsaved")).to_be_empty()


def test_the_peak_is_that_of_the_part_in_view_and_nothing_is_cut_off_at_1280_pixels(page, plain):
    visit(page, plain, "events/3")
    peaks = """() => {
        const texts = [], text = Chart.prototype.text;
        Chart.prototype.text = function (words, x) { if (x > this.right) texts.push(words); };
        redraw();
        Chart.prototype.text = text;
        return texts;
    }"""
    assert page.evaluate(peaks) == ["peak", "990", "990"]
    drag(page, "event-traces", (0.6, 0.5), (0.8, 0.5))
    assert float(page.evaluate(peaks)[1].removeprefix("≈")) == pytest.approx(10, abs=990 / 254)
    expect(page.locator("#event-facts")).to_contain_text("best match event 6, correlation 0.80")
    assert page.evaluate(
        "[...document.querySelectorAll('header, .detail, .list')].every((e) => e.scrollWidth <= e.clientWidth)"
    )


def test_a_record_section_has_picks_where_the_model_predicts_them(page, located):
    visit(page, located, "events/20")
    lines = page.evaluate("DATA.cuts[19].lines")
    first_s = min(made_up.travel_s(20, name, made_up.VP_KM_S) for name in PLACES_KM)
    for name, (channels, distance_km, predicted_s) in zip(PLACES_KM, lines, strict=True):
        assert channels == [f"{name}..HHZ"]
        assert distance_km == pytest.approx(np.hypot(*np.subtract(PLACES_KM[name], 2)), rel=0.005)
        speeds = made_up.VP_KM_S, made_up.VS_KM_S
        assert predicted_s == pytest.approx([made_up.travel_s(20, name, v) - first_s for v in speeds], abs=0.06)
    p, s = (np.array(pixels(page, "event-traces", phase)) for phase in "ps")
    assert np.corrcoef(*p.T)[0, 1] > 0.95
    assert p[:, 0].mean() < s[:, 0].mean()
    press(page, "b")
    assert pixels(page, "match-traces", "p")
    press(page, "o w")
    assert pixels(page, "event-traces", "known")


def test_a_familys_stack_stays_in_view_and_its_last_member_can_be_opened(page, located):
    visit(page, located, "families/1")
    press(page, "ArrowRight")
    expect(page.locator("#family-channel")).to_have_value("XX.B..HHZ")
    assert len(pixels(page, "family-stack", "event")) > 200
    page.evaluate("byId('family-scroll').scrollTop = 1e6")
    expect(page.locator("#family-stack")).to_be_in_viewport()
    box = page.locator("#family-scroll").bounding_box()
    page.mouse.click(box["x"] + 60, box["y"] + box["height"] - 8)
    assert address(page) == "#events/119"
    # Two copies of one wave, half a sample apart, add up to that wave.
    stacked = page.evaluate("""() => {
        const wave = (from) => Float32Array.from({ length: 60 }, (_, at) => Math.sin(2 * (at + from)));
        return [...stackOf([0, 0.5].map((from) => ({ samples: wave(from), start: from / DATA.rate_hz }))).samples];
    }""")
    assert np.corrcoef(stacked[10:50], np.sin(2 * np.arange(10, 50)))[0, 1] > 0.999


def test_a_larger_event_after_a_member_neither_flattens_it_nor_moves_it(page, tmp_path, monkeypatch):
    """Member n has a pulse at each S, and 4.2 + n / 20 s later one that is 15 times as large."""

    def read(self, windows, threads=1):
        def samples(window):
            times_ns = (window.first + np.arange(window.length)) * self.interval_ns
            n = round((times_ns[0] - time_ns(0)) / 60e9)
            s_s = made_up.travel_s(n, window.channel[:4], made_up.VS_KM_S) - made_up.travel_s(n, "XX.A", 6.3)
            after_s = (times_ns - time_ns(n)) / 1e9 - s_s - np.array([[0.5], [4.2 + n / 20]])
            return np.float32([1, 15] @ (np.exp(-((after_s / 0.25) ** 2)) * np.cos(8 * np.pi * after_s)))

        return {window: samples(window) for window in windows}

    monkeypatch.setattr(made_up.Ringing, "read", read)
    visit(page, write_page(tmp_path, write_tables(tmp_path, 3, 1, ["XX.A"], located=True)), "families/1")
    peaks_s = page.evaluate("""() => [0, 1, 2].map((row) => familiesView.memberTrace(row)).map(({ samples, start }) => {
        const own = upsampled(samples.subarray(0, samples.length - 3 * DATA.rate_hz), 8);
        return start + own.indexOf(Math.max(...own)) / 8 / DATA.rate_hz;
    })""")
    assert np.ptp(peaks_s) < 0.02
    x, y = np.transpose(pixels(page, "family-stack", "event"))
    own = (x > 0.3) & (x < 0.7)
    assert np.ptp(y[own]) > 0.5 * np.ptp(y)


def test_a_selection_in_one_plot_holds_in_the_others_and_in_the_table(page, located):
    visit(page, located, "map")
    assert page.evaluate("Object.keys(VIEWS).filter(byId)") == [], "the browser would scroll to these"
    expect(page.get_by_label("Section A towards")).to_have_value("45")
    fit = gutenberg_richter(np.array([made_up.magnitude(n) for n in range(1, 121)]))
    expect(page.locator("#b-value")).to_contain_text(
        f"{fit.completeness:.1f}, b = {fit.b_value:.2f} ± {fit.b_uncertainty:.2f}"
    )
    assert len(pixels(page, "history", "unselected")) < 20
    drag(page, "section-along", (0.1, 0.06), (0.98, 0.4))
    top, bottom = map(float, re.search(r"depth=([^,]+),([^&]+)", address(page)).groups())
    wanted = [str(n) for n in range(1, 121) if top <= made_up.place_km(n)[2] <= bottom]
    assert 20 < len(wanted) < 100
    assert all(len(pixels(page, canvas, "unselected")) > 20 for canvas in ("epicentres", "section-across", "history"))
    page.get_by_role("link", name=f"{len(wanted)} of 120 events").click()
    assert column(page, 1)[:15] == wanted[:15]
    page.get_by_role("button", name="km deep").click()
    page.get_by_role("button", name="km along A").click()
    expect(page.locator("#event-count")).to_contain_text("120 of 120")


def test_the_map_pans_zooms_names_what_is_pointed_at_and_shows_the_relocation(page, located):
    def point_at(east_km, north_km):
        page.evaluate("new Promise(requestAnimationFrame)")
        x, y = page.evaluate("(km) => placesView.map.pixel(km)", [east_km - 1.95, north_km - 1.95])
        page.locator("#epicentres").hover(position={"x": x, "y": y})
        return x

    visit(page, located, "map")
    before = point_at(3, 3)
    expect(page.locator("#tip")).to_contain_text("11 km deep")
    drag(page, "epicentres", (0.5, 0.5), (0.4, 0.5))
    assert point_at(3, 3) == pytest.approx(before - 0.1 * page.locator("#epicentres").bounding_box()["width"], abs=2)
    page.get_by_role("button", name="Whole network").click()
    point_at(*PLACES_KM["XX.C"])
    expect(page.locator("#tip")).to_contain_text("XX.C: 0.2432° N")
    page.get_by_label("Positions").select_option("relocated")
    point_at(0, 11.1)
    expect(page.locator("#tip")).to_contain_text("Event")
    expect(page.locator("#map-unplaced")).to_contain_text("80 events with no relocation")


def test_a_late_clock_shows_in_the_residuals_and_the_wadati_plot_gives_vp_over_vs(page, located):
    visit(page, located, "why")
    page.locator("p", has_text="P waves reach XX.E 0.8 s later").get_by_role("link").click()
    assert address(page) == "#residuals/XX.E"
    assert page.locator("#advice p", has_text="P waves reach").count() == 1
    late = [x for x, y in pixels(page, "residual-boxes", "ink") if 0.2 < x < 0.85 and y > 0.62]
    assert min(late) > 0.7
    assert float(re.search(r"Vp/Vs = ([\d.]+\d)", page.locator("#view-residuals").text_content())[1]) == pytest.approx(
        1.75, abs=0.08
    )


def test_each_miss_has_a_cause_its_neighbours_and_a_section_and_why_mentions_them(page, located):
    visit(page, located, "why")
    page.locator("#advice p", has_text="2 of the 42 events of your catalogue were missed").get_by_role("link").click()
    expect(page.locator("#missed-cause")).to_contain_text("too weak")
    expect(page.locator("#missed-facts")).to_contain_text("5 of 5 stations live")
    expect(page.locator("#missed-facts a")).to_have_text("event 1")
    assert pixels(page, "missed-traces", "s-predicted")
    press(page, "j")
    expect(page.locator("#missed-cause")).to_contain_text("no live data")
    expect(page.locator("#missed-facts")).to_contain_text("0 of 5 stations live")


def test_a_month_of_coverage_tells_97_from_4_per_cent_and_shows_a_dead_channel(page, tmp_path):
    tables, period_ns = write_tables(tmp_path, 2), 600 * 10**9
    starts = START_NS + period_ns * np.arange(30 * 144)
    shares = {"XX.A..HHE": 0, "XX.A..HHZ": 0.97, "XX.B..HHZ": 0.04}
    tables["live_ns"] = {
        n: np.c_[starts, starts + round(s * period_ns)][: len(starts) * (s > 0)] for n, s in shares.items()
    }
    tables["channels_csv"].write_text(tables["channels_csv"].read_text().replace("01T00:03:10", "31T00:00:00"))
    visit(page, write_page(tmp_path, tables))
    rows = page.evaluate("DATA.coverage.map(({ name, share }) => [name, Math.round(100 * share)])")
    assert rows == [["XX.A", 97], ["XX.A..HHE", 0], ["XX.B", 4]]
    filled = page.evaluate("""() => [8, 28, 48].map((top) => {
        const { data } = byId("coverage").getContext("2d").getImageData(400, top, 1, 17);
        return data.filter((level, at) => at % 4 === 0 && level === parseInt(colour("live").slice(1, 3), 16)).length;
    })""")
    assert filled == [16, 0, 1]


def test_the_dark_theme_reaches_the_charts_and_a_page_opens_at_its_top(page, located):
    visit(page, located, "why")
    light = page.evaluate("colour('event')")
    page.get_by_label("Light or dark theme").click()
    assert page.evaluate("colour('event')") != light
    assert pixels(page, "background", "event")
    page.get_by_label("Light or dark theme").click()
    assert page.evaluate("scrollTo(0, 400), scrollY") == 400
    press(page, "r")
    assert page.evaluate("scrollY") == 0


def test_100000_events_keep_to_the_budget_and_to_a_screenful_of_rows(page, tmp_path, monkeypatch):
    monkeypatch.setattr(excerpts, "BUDGET_BYTES", 500_000)
    report = write_page(tmp_path, write_tables(tmp_path, 100_000, families=5000, stations=list(PLACES_KM)[:1]))
    assert report.stat().st_size < 500_000 + 100 * 100_000
    visit(page, report)
    expect(page.locator("#counts")).to_contain_text("100,000")
    press(page, "4 m 3 n 2 End")
    assert column(page, 1)[-1] == "100000"
    assert page.locator(ROWS).count() < 50
    left_out = page.evaluate("ROWS.find((row) => !(row in DATA.cuts)) + 1")
    page.evaluate(f"location.hash = 'events/{left_out}'")
    expect(page.locator("#event-absent")).to_be_visible()
    expect(page.locator("#event-command")).to_contain_text(f"quakefast plot record {to_iso(time_ns(left_out))[:23]}Z")
    assert len(read_review(save(page, tmp_path / "review.csv"))) == 20
